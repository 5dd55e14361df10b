include "fzn_all_different_int.mzn";
include "global_cardinality_low_up.mzn";

% With few values, each is taken at most once. With many, a variable that has an excepted value
% stands in with one of its own, above all the domains, if there is room for those.
predicate fzn_alldifferent_except(array [int] of var int: xs, set of int: except) =
  if length(xs) < 2 then true
  elseif exists (x in xs) (if has_bounds(x) then max(-lb(x), ub(x)) > pow(2, 61) else true endif) then
    forall (i, j in index_set(xs) where i < j) (xs[i] in except \/ xs[i] != xs[j])
  elseif card(dom_array(xs) diff except) <= 4 * length(xs) + 1000 then
    let { array [int] of int: cover = [value | value in dom_array(xs) diff except] } in
    fzn_global_cardinality_low_up(xs, cover, [0 | value in cover], [1 | value in cover])
  else
    let { int: spare = ub_array(xs) + 1 - min(index_set(xs)) } in
    ccbtd_all_different([[xs[i], spare + i][1 + bool2int(xs[i] in except)] | i in index_set(xs)])
  endif;
