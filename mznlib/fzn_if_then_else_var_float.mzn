% The result is an element of the branches, and so plainly a function of them.
predicate fzn_if_then_else_var_float(
  array [int] of var bool: c,
  array [int] of var float: x,
  var float: y
) =
  let {
    array [int] of var bool: conditions = array1d(c);
    array [int] of var float: branches = array1d(x);
    int: n = length(c);
    % Whether none of the conditions before each branch holds.
    array [1..n] of var bool: reached;
  } in forall (i in 1..n) (
    reached[i] = if i = 1 then true else reached[i - 1] /\ not conditions[i - 1] endif
  ) /\
    if n > 0 /\ is_fixed(conditions[max(n, 1)]) /\ lb(bool2int(conditions[max(n, 1)])) = 1 then
      y = branches[sum(reached)]
    else
      forall (i in 1..n) (reached[i] /\ conditions[i] -> y = branches[i])
    endif;
