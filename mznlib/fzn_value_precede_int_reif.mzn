include "ccbtd_precede.mzn";

predicate fzn_value_precede_int_reif(int: before, int: after, array [int] of var int: xs,
    var bool: b) =
  b <-> ccbtd_precedes([x = before | x in xs], [x = after | x in xs]);
