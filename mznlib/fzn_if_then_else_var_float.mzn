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
  } in ccbtd_watch(y) /\ ccbtd_clear_of_zero(branches, y) /\ forall (i in 1..n) (
    reached[i] = if i = 1 then true else reached[i - 1] /\ not conditions[i - 1] endif
  ) /\
    if n > 0 /\ is_fixed(conditions[max(n, 1)]) /\ lb(bool2int(conditions[max(n, 1)])) = 1 then
      y = branches[sum(reached)]
    else
      forall (i in 1..n) (reached[i] /\ conditions[i] -> y = branches[i])
    endif;

% Under a condition, MiniZinc divides by `if d = 0.0 then 1.0 else d endif`, less the value 0. If 0
% is an end of its range, the next float becomes that end, and the bounds of the quotient overflow.
% A gap beside 0 makes the next float 1e-100.
predicate ccbtd_clear_of_zero(array [int] of var float: branches, var float: y) =
  if length(branches) != 2 \/ not ccbtd_is_bounded(y) \/ not is_fixed(branches[1]) then
    true
  elseif fix(branches[1]) = 1.0 /\ lb(y) = 0.0 then
    y in ({0.0} union (1.0e-100..ub(y)))
  else
    true
  endif;
