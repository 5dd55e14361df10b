% Gives each value of an optional variable one flat form, so that it is counted and listed once.
%
% An optional variable becomes two: whether it occurs, and its value. The standard library makes an
% absent integer's value 0, but leaves an absent Boolean's free. Here that is made false. The
% functions that create the two cannot be redefined, so the constraint is attached to their calls.

% Up to MiniZinc 2.7, the value is the Boolean result of a call, so the call's reified form is used.
% For later versions, see redefinitions-2.7.1.mzn.
predicate deopt_internal_bool_reif(var opt bool: x, var bool: b) = b -> occurs_internal_bool(x);
% Later versions never call the above, but check its types, and have no function of this name.
function var bool: occurs_internal_bool(var opt int: x) = occurs(x);

% This option frees absent integers too, and no one value suits them all. The solver is told, so
% that it can refuse to count.
predicate ccbtd_absent_zero(bool: holds);
constraint if mzn_check_absent_zero() then true else ccbtd_absent_zero(false) endif;
