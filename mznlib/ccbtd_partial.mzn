% Lets a condition guard a logarithm and the like, as in `if x > 0 then ln(x) else 0.0 endif`.
%
% The standard library promises that these functions are total, so their builtins are posted
% whatever the condition, and would forbid x = 0. Here, where the argument may be out of range, the
% builtin gives -2000, which none of them can. The caller then requires a greater result, and
% MiniZinc puts that under the caller's condition. The functions cannot be redefined, so the
% requirement is attached to their calls by marking them as deprecated: see redefinitions-2.7.1.mzn.

function var float: ln(var float: x) :: mzn_deprecated("ccbtd", "");
function var float: log2(var float: x) :: mzn_deprecated("ccbtd", "");
function var float: log10(var float: x) :: mzn_deprecated("ccbtd", "");
function var float: asin(var float: x) :: mzn_deprecated("ccbtd", "");
function var float: acos(var float: x) :: mzn_deprecated("ccbtd", "");
function var float: acosh(var float: x) :: mzn_deprecated("ccbtd", "");
function var float: atanh(var float: x) :: mzn_deprecated("ccbtd", "");

function var float: mzn_deprecate(string: name, string: version, string: msg, var float: x) =
  let {
    constraint if version = "ccbtd" then x > -2000.0 else mzn_deprecate(name, version, msg, true) endif;
  } in x;
function float: mzn_deprecate(string: name, string: version, string: msg, float: x) =
  if version = "ccbtd" \/ mzn_deprecate(name, version, msg, true) then x else x endif;

predicate float_ln(var float: x, var float: y) = ccbtd_float_ln(x, y) /\ ccbtd_direct(y);
predicate float_log2(var float: x, var float: y) = ccbtd_float_log2(x, y) /\ ccbtd_direct(y);
predicate float_log10(var float: x, var float: y) = ccbtd_float_log10(x, y) /\ ccbtd_direct(y);
predicate float_asin(var float: x, var float: y) = ccbtd_float_asin(x, y) /\ ccbtd_direct(y);
predicate float_acos(var float: x, var float: y) = ccbtd_float_acos(x, y) /\ ccbtd_direct(y);
predicate float_acosh(var float: x, var float: y) = ccbtd_float_acosh(x, y) /\ ccbtd_direct(y);
predicate float_atanh(var float: x, var float: y) = ccbtd_float_atanh(x, y) /\ ccbtd_direct(y);

% A model that calls a builtin itself needs a value at once. The functions mark their results.
predicate ccbtd_direct(var float: y) = if has_ann(y, is_defined_var) then true else y > -2000.0 endif;

predicate ccbtd_float_ln(var float: x, var float: y);
predicate ccbtd_float_log2(var float: x, var float: y);
predicate ccbtd_float_log10(var float: x, var float: y);
predicate ccbtd_float_asin(var float: x, var float: y);
predicate ccbtd_float_acos(var float: x, var float: y);
predicate ccbtd_float_acosh(var float: x, var float: y);
predicate ccbtd_float_atanh(var float: x, var float: y);

% A fixed exponent has no overload of its own, so this one can simply be partial.
function var float: pow(var float: x, float: y) =
  if y = 0.0 then
    1.0
  elseif y = 1.0 then
    x
  elseif has_bounds(x) /\ lb(x) > 0.0 \/ y > 0.0 /\ y = int2float(floor(y)) then
    ccbtd_pow(x, y)
  else
    let {
      var bool: has_value = if y = int2float(floor(y)) then x != 0.0 elseif y > 0.0 then x >= 0.0 else x > 0.0 endif;
      constraint has_value;
    } in ccbtd_pow(if has_value then x else 1.0 endif, y)
  endif;

function var float: ccbtd_pow(var float: x, float: y) :: promise_total =
  let {
    var float: z :: is_defined_var;
    constraint float_pow(x, y, z) :: defines_var(z);
  } in z;
