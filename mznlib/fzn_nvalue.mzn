% Counts the values that are taken. Where that would need more comparisons, as with wide domains,
% counts instead the variables that differ from all before them.
function var int: ccbtd_count_values(array [int] of var int: xs) :: promise_total =
  let {
    int: most = 2 * length(xs) * length(xs) + 64;
    int: comparisons =
      sum (x in xs) (if has_bounds(x) then min(dom_size(x), most + 1) else most + 1 endif);
  } in
  if length(xs) = 0 then 0
  elseif comparisons <= most then
    sum (value in dom_array(xs)) (bool2int(exists (x in xs where value in dom(x)) (x = value)))
  else
    sum (i in index_set(xs)) (bool2int(forall (j in min(index_set(xs))..i - 1) (xs[j] != xs[i])))
  endif;

predicate fzn_nvalue(var int: n, array [int] of var int: xs) = n = ccbtd_count_values(xs);
