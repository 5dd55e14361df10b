% The point (x, y) is on one of the segments, each from (x0, y0) to (x1, y1).
%
% An integer chooses the segment, and y is then a function of x. The standard decomposition has a
% continuous variable for how far along each segment the point is.
predicate ccbtd_segments(
  var float: x,
  var float: y,
  array [int] of float: x0,
  array [int] of float: x1,
  array [int] of float: y0,
  array [int] of float: y1
) =
  let {
    int: n = length(x0);
    set of int: Upright = {i | i in 1..n where x0[i] = x1[i] /\ y0[i] != y1[i]};
    % Whether each segment goes on to the right from the end of the last, so that x chooses one.
    bool: is_function = forall (i in 1..n) (x0[i] < x1[i]) /\
      forall (i in 2..n) (x0[i] = x1[i - 1] /\ y0[i] = y1[i - 1]);
  } in
    if n = 0 then
      false
    else
      let {
        var 1..n: k;
        % On an upright segment, y really is continuous.
        array [1..n] of var float: rise = [
          if i in Upright then
            let { var 0.0..1.0: part; constraint part <= (k = i) } in (y1[i] - y0[i]) * part
          else
            0.0
          endif
        | i in 1..n];
        array [1..n] of float: run = [if x0[i] = x1[i] then x0[i] + 1.0 else x1[i] endif | i in 1..n];
      } in
        if is_function then
          x0[1] <= x /\ x <= x1[n] /\ k = 1 + sum (i in 2..n) (x0[i] < x)
        else
          forall (i in 1..n) (k = i -> min(x0[i], x1[i]) <= x /\ x <= max(x0[i], x1[i]))
        endif /\
          y = y0[k] + (x - x0[k]) * ccbtd_quotient(y1[k] - y0[k], run[k] - x0[k]) + sum(rise)
    endif;

% The divisor is never 0, though its bounds may not show that.
function var float: ccbtd_quotient(var float: x, var float: y) :: promise_total =
  let { var float: z; constraint ccbtd_float_div(x, y, z) } in z;

% What the standard library's `_base` functions give: for each segment whether x is on it, and how
% far along.
function array [int, int] of var 0.0..1.0: ccbtd_segment_weights(
  var float: x,
  array [int] of float: x0,
  array [int] of float: x1
) :: promise_total =
  let {
    set of int: Segment = index_set(x0);
    var Segment: k;
    constraint forall (i in Segment) (k = i -> min(x0[i], x1[i]) <= x /\ x <= max(x0[i], x1[i]));
    array [int] of var float: is_on = [k = i | i in Segment];
    array [int] of var float: along = [
      if x0[i] = x1[i] then 0.0 else (k = i) * (x - x0[i]) / (x1[i] - x0[i]) endif
    | i in Segment];
  } in array2d(1..2, Segment, is_on ++ along);
