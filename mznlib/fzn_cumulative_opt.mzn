include "ccbtd_tasks.mzn";
include "fzn_cumulative.mzn";
include "fzn_cumulative_opt_decomp.mzn";

predicate fzn_cumulative_opt(array [int] of var opt int: start, array [int] of var int: duration,
    array [int] of var int: resource, var int: capacity) =
  ccbtd_cumulative([ccbtd_start(s) | s in start], duration, ccbtd_if_present(start, resource), capacity);
