include "ccbtd_tasks.mzn";
include "fzn_disjunctive.mzn";

predicate fzn_disjunctive_opt(array [int] of var opt int: start, array [int] of var int: duration) =
  ccbtd_disjunctive([ccbtd_start(s) | s in start], ccbtd_if_present(start, duration));
