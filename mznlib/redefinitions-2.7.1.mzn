% Only MiniZinc 2.7.1 and later read this file, so it alone may use tuples.

predicate float_ceil(var float: x, var int: y);
predicate float_floor(var float: x, var int: y);
predicate float_round(var float: x, var int: y);

% An absent Boolean's value is false: see ccbtd_optional.mzn. Here one call creates both variables.
% The compiler passes the result of a function marked as deprecated through `mzn_deprecate`, which is
% the one way to reach it; this overload adds the constraint, and does not warn.
% The second mark lets 2.7, which has no such function, accept a declaration with no body.
function tuple(var bool, var bool): opt_internal_bool(var opt bool: x)
  :: mzn_deprecated("", "")
  :: mzn_internal_representation;
function tuple(var bool, var bool): mzn_deprecate(
  string: name,
  string: version,
  string: msg,
  tuple(var bool, var bool): x
) :: promise_total =
  let { constraint if name = "opt_internal_bool" then x.2 -> x.1 else true endif } in x;
