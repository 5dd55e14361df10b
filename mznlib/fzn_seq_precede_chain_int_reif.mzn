include "ccbtd_precede.mzn";

predicate fzn_seq_precede_chain_int_reif(array [int] of var int: xs, var bool: b) =
  b <-> ccbtd_climbs(array1d(xs));
