predicate float_in(var float: x, float: low, float: high) = low <= x /\ x <= high;

% `ends` has the two ends of each range. A domain of single values is passed on whole, so that the
% solver sees a choice among them, and no continuous variable.
predicate float_dom(var float: x, array [int] of float: ends) =
  let { set of int: Range = 1..length(ends) div 2 } in
    if forall (i in Range) (ends[2 * i - 1] = ends[2 * i]) then
      ccbtd_float_dom(x, ends)
    else
      exists (i in Range) (float_in(x, ends[2 * i - 1], ends[2 * i]))
    endif;

predicate ccbtd_float_dom(var float: x, array [int] of float: ends);
predicate ccbtd_float_dom_reif(var float: x, array [int] of float: ends, var bool: b);
