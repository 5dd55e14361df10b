include "seq_precede_chain.mzn";

% Each value becomes its place in `order`, or 0. Where the domains are wide, comparisons find that
% place instead of a table.
predicate fzn_value_precede_chain_int(array [int] of int: order, array [int] of var int: xs) =
  let {
    array [int] of int: values = array1d(order);
    int: n = length(order);
    bool: is_bounded = forall (x in xs) (has_bounds(x));
  } in
  if n = 0 \/ length(xs) = 0 then true
  elseif if is_bounded then values = [k | k in 1..n] /\ ub_array(xs) = n else false endif then
    seq_precede_chain(xs)
  elseif if is_bounded then ub_array(xs) < lb_array(xs) + 8 * n + 64 else false endif then
    let {
      set of int: Range = lb_array(xs)..ub_array(xs);
      array [Range] of int: places =
        array1d(Range, [sum (k in 1..n where values[k] = value) (k) | value in Range]);
    } in
    seq_precede_chain([let { var 0..n: place = places[x] } in place | x in xs])
  else
    seq_precede_chain([
      let { var 0..n: place = sum (k in 1..n) (k * bool2int(x = values[k])) } in place | x in xs
    ])
  endif;
