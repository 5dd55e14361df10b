include "ccbtd_precede.mzn";

% Each value becomes its place in `order`, or 0.
predicate fzn_value_precede_chain_int_reif(array [int] of int: order, array [int] of var int: xs,
    var bool: b) =
  let { array [int] of int: values = array1d(order) } in
  b <-> ccbtd_climbs([sum (k in index_set(values)) (k * bool2int(x = values[k])) | x in xs]);
