% Keeps MiniZinc from losing a constraint on a float at the end of its range.
%
% MiniZinc applies `x != 1.5` by cutting 1.5 out of the domain of x. If that is the lower bound, the
% bound moves by one last digit, which printing rounds away. It also finds, in floating point, that
% 0.1 + 0.2 cannot be as small as 0.3. So the floats from which others are computed get ranges that
% are a little wide.
%
% A declaration or a constant can still make an end exact. But MiniZinc also makes true any Boolean
% that already stands for `x != 1.5`. So each float gets such a Boolean for each end, as it is
% defined. One that is never used does not reach the FlatZinc.

function set of float: ccbtd_wide(float: low, float: high) =
  if low < high then (low - 1.0e-12 * abs(low))..(high + 1.0e-12 * abs(high)) else low..high endif;

predicate ccbtd_watch(var float: x, float: low, float: high) =
  let {
    var bool: is_not_low = x != low;
    var bool: is_not_high = x != high;
  } in true;

test ccbtd_is_bounded(var float: x) = has_bounds(x) /\ lb(x) > -1.0e308 /\ ub(x) < 1.0e308;

predicate ccbtd_watch(var float: x) =
  if ccbtd_is_bounded(x) then ccbtd_watch(x, lb(x), ub(x)) else ccbtd_keep_gaps(x) endif;

% Before 2.7.4, the gaps of a domain with an infinite end are lost too. None is made in a variable
% that is printed by way of another.
predicate ccbtd_keep_gaps(var float: x) =
  if mzn_compiler_version() >= 27004 \/ is_fixed(x) then
    true
  else
    let {
      var float: copy :: is_defined_var;
      constraint ccbtd_float_lin_eq([1.0, -1.0], [x, copy], 0.0) :: defines_var(copy);
    } in (x = ccbtd_same(copy)) :: is_reverse_map
  endif;
function var float: ccbtd_same(var float: x) :: output_only;
function float: ccbtd_same(float: x) = x;

function var float: int2float(var int: x) :: promise_total =
  if has_bounds(x) then
    let {
      var ccbtd_wide(lb(x), ub(x)): y :: is_defined_var;
      constraint ccbtd_int2float(x, y) :: defines_var(y);
      constraint ccbtd_watch(y, lb(x), ub(x));
    } in y
  else
    let {
      var float: y :: is_defined_var;
      constraint ccbtd_int2float(x, y) :: defines_var(y);
    } in y
  endif;

function var float: float_times(var float: x, var float: y) :: promise_total =
  if ccbtd_is_bounded(x) /\ ccbtd_is_bounded(y) then
    let {
      array [int] of float: corners = [a * b | a in [lb(x), ub(x)], b in [lb(y), ub(y)]];
      float: low = min(corners);
      float: high = max(corners);
      var ccbtd_wide(low, high): z :: is_defined_var;
      constraint float_times(x, y, z) :: defines_var(z);
      constraint ccbtd_watch(z, low, high);
    } in z
  else
    let {
      var float: z :: is_defined_var;
      constraint float_times(x, y, z) :: defines_var(z);
    } in z
  endif;

% The standard library reads a table as an array of variables, so these take its place.
function var float: element_t(var int: idx, array [int] of float: x) :: promise_total =
  if length(x) = 0 then
    0.0
  else
    let {
      float: low = min(x);
      float: high = max(x);
      var ccbtd_wide(low, high): y :: is_defined_var;
      constraint idx in index_set(x);
      constraint ccbtd_array_float_element((idx - (min(index_set(x)) - 1)) :: domain, array1d(x), y)
        :: defines_var(y);
      constraint ccbtd_watch(y, low, high);
    } in y
  endif;

function var float: element_t(var int: idx1, var int: idx2, array [int, int] of float: x)
  :: promise_total =
  if length(x) = 0 then
    0.0
  else
    let {
      set of int: Row = index_set_1of2(x);
      set of int: Column = index_set_2of2(x);
      constraint idx1 in Row /\ idx2 in Column;
    } in element_t(((idx1 - min(Row)) * card(Column) + idx2 - min(Column) + 1) :: domain, array1d(x))
  endif;

% To have a body, a builtin has to reach the solver under another name.
predicate float_lin_eq(array [int] of float: as, array [int] of var float: xs, float: y) =
  ccbtd_float_lin_eq(as, xs, y) /\
    forall (i in index_set(as) where abs(as[i]) = 1.0 /\ ccbtd_is_bounded(xs[i])) (ccbtd_watch(xs[i]));
predicate array_float_element(var int: idx, array [int] of float: xs, var float: y) =
  ccbtd_array_float_element(idx, xs, y) /\ ccbtd_watch(y);
predicate array_var_float_element(var int: idx, array [int] of var float: xs, var float: y) =
  ccbtd_array_var_float_element(idx, xs, y) /\ ccbtd_watch(y);
predicate float_max(var float: x, var float: y, var float: z) = array_float_maximum(z, [x, y]);
predicate float_min(var float: x, var float: y, var float: z) = array_float_minimum(z, [x, y]);
predicate float_div(var float: x, var float: y, var float: z) =
  ccbtd_float_div(x, y, z) /\ ccbtd_watch(z);
predicate float_abs(var float: x, var float: y) = ccbtd_float_abs(x, y) /\ ccbtd_watch(y);
predicate float_sqrt(var float: x, var float: y) = ccbtd_float_sqrt(x, y) /\ ccbtd_watch(y);
predicate float_sin(var float: x, var float: y) = ccbtd_float_sin(x, y) /\ ccbtd_watch(y);
predicate float_cos(var float: x, var float: y) = ccbtd_float_cos(x, y) /\ ccbtd_watch(y);

predicate ccbtd_float_lin_eq(array [int] of float: as, array [int] of var float: xs, float: y);
predicate ccbtd_float_lin_eq_reif(
  array [int] of float: as,
  array [int] of var float: xs,
  float: y,
  var bool: b
);
% MiniZinc 2.6 aborts on a constraint that is called `int2float`, unless it made that itself.
predicate ccbtd_int2float(var int: x, var float: y);
predicate ccbtd_array_float_element(var int: idx, array [int] of float: xs, var float: y);
predicate ccbtd_array_var_float_element(var int: idx, array [int] of var float: xs, var float: y);
predicate ccbtd_array_float_maximum(var float: m, array [int] of var float: xs);
predicate ccbtd_array_float_minimum(var float: m, array [int] of var float: xs);
predicate ccbtd_float_div(var float: x, var float: y, var float: z);
predicate ccbtd_float_abs(var float: x, var float: y);
predicate ccbtd_float_sqrt(var float: x, var float: y);
predicate ccbtd_float_sin(var float: x, var float: y);
predicate ccbtd_float_cos(var float: x, var float: y);
