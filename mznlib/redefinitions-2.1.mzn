predicate float_in(var float: x, float: l, float: u) = l <= x /\ x <= u;

% `as` has the two ends of each range. A domain of single values is passed on whole, so that the
% solver sees a choice among them, and no continuous variable. Any other is stated by its gaps.
predicate float_dom(var float: x, array [int] of float: as) =
  let {
    int: n = length(as) div 2;
    array [int] of float: low = [as[2 * i - 1] | i in 1..n];
    array [int] of float: high = [as[2 * i] | i in 1..n];
  } in
    if low = high then
      ccbtd_float_dom(x, as)
    else
      (low[1] < -1.0e308 \/ low[1] <= x) /\ (high[n] > 1.0e308 \/ x <= high[n]) /\
        forall (i in 2..n) (
          % `x != 2.5` leaves a gap of one last digit, which printing would close.
          if low[i] - high[i - 1] <= 1.0e-15 * abs(low[i]) + 1.0e-300 then
            float_ne(x, high[i - 1] + (low[i] - high[i - 1]) / 2.0)
          elseif low[i] - high[i - 1] = 1.0e-100 then
            true % Made by `ccbtd_clear_of_zero`, for MiniZinc alone.
          else
            let {
              float: from = if low[i - 1] < high[i - 1] then ccbtd_short(high[i - 1]) else high[i - 1] endif;
              float: to = if low[i] < high[i] then ccbtd_short(low[i]) else low[i] endif;
            } in
              if from > high[i - 1] then x < from else x <= from endif \/
                if to < low[i] then to < x else to <= x endif
          endif
        )
    endif;

% The short decimal that is one last digit from x, as `diff` leaves it; or else x.
function float: ccbtd_short(float: x) =
  let { float: short = if abs(x) < 1.0e12 then round(x * 1.0e6) / 1.0e6 else x endif } in
    if abs(x - short) <= 2.3e-16 * abs(short) then short else x endif;

predicate ccbtd_float_dom(var float: x, array [int] of float: ends);
predicate ccbtd_float_dom_reif(var float: x, array [int] of float: ends, var bool: b);
