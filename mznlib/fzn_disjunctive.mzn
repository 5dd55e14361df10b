predicate ccbtd_disjunctive(array [int] of var int: start, array [int] of var int: duration);

predicate fzn_disjunctive(array [int] of var int: start, array [int] of var int: duration) =
  ccbtd_disjunctive(start, duration);
