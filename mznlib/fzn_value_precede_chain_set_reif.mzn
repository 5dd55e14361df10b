include "value_precede.mzn";

predicate fzn_value_precede_chain_set_reif(array [int] of int: order,
    array [int] of var set of int: xs, var bool: b) =
  let { array [int] of int: values = array1d(order) } in
  b <-> forall (k in 2..length(values)) (value_precede(values[k - 1], values[k], xs));
