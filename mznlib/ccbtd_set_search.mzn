% Search annotations on sets, as annotations on the Booleans that nosets.mzn makes of them. They are
% generic, since from MiniZinc 2.9 it is deprecated to take a set of an enum for one of integers.

% `indomain_` puts a member in, and `outdomain_` leaves it out.
function ann: ccbtd_set_search(var set of int: s, ann: select, ann: choice, ann: explore) =
  let {
    array [int] of var bool: rising = ccbtd_members(s, ccbtd_possible(s));
  } in
  if choice = indomain_min \/ choice = indomain then
    bool_search(rising, select, indomain_max, explore)
  elseif choice = indomain_max then
    bool_search(reverse(rising), select, indomain_max, explore)
  elseif choice = outdomain_min then
    bool_search(rising, select, indomain_min, explore)
  elseif choice = outdomain_max then
    bool_search(reverse(rising), select, indomain_min, explore)
  else
    bool_search(rising, select, choice, explore)
  endif;

% One set after another. Before MiniZinc 2.8.1 the standard library leaves arrays of any dimension to
% the solver, and from then on defines that form itself. Only a definition for each dimension suits both.
function ann: set_search(array [int] of var set of $$E: x, ann: select, ann: choice, ann: explore) =
  seq_search([ccbtd_set_search(s, select, choice, explore) | s in x]);
function ann: set_search(array [int, int] of var set of $$E: x,
    ann: select, ann: choice, ann: explore) = set_search(array1d(x), select, choice, explore);
function ann: set_search(array [int, int, int] of var set of $$E: x,
    ann: select, ann: choice, ann: explore) = set_search(array1d(x), select, choice, explore);
function ann: set_search(array [int, int, int, int] of var set of $$E: x,
    ann: select, ann: choice, ann: explore) = set_search(array1d(x), select, choice, explore);
function ann: set_search(array [int, int, int, int, int] of var set of $$E: x,
    ann: select, ann: choice, ann: explore) = set_search(array1d(x), select, choice, explore);
function ann: set_search(array [int, int, int, int, int, int] of var set of $$E: x,
    ann: select, ann: choice, ann: explore) = set_search(array1d(x), select, choice, explore);

function ann: warm_start(array [int] of var set of $$E: x, array [int] of set of $$E: v) =
  let {
    array [int] of var set of int: sets = array1d(x);
    array [int] of set of int: hints = array1d(v);
    set of int: hinted = 1..min(length(x), length(v));
  } in
  warm_start(
    [ccbtd_members(sets[k], {i})[1] | k in hinted, i in ccbtd_possible(sets[k])],
    [i in hints[k] | k in hinted, i in ccbtd_possible(sets[k])]
  );

% The standard library calls `warm_start(x, [])`, and MiniZinc 2.6 crashes if that leads to the generic
% form above. It prefers this one.
function ann: warm_start(array [int] of var set of int: x, array [int] of int: v) =
  assert(length(v) = 0, "warm_start: the values for sets must be sets", warm_start_array([]));
