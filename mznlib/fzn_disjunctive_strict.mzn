predicate ccbtd_disjunctive_strict(array [int] of var int: start, array [int] of var int: duration);

predicate fzn_disjunctive_strict(array [int] of var int: start, array [int] of var int: duration) =
  ccbtd_disjunctive_strict(start, duration);
