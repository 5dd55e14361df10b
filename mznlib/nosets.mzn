% A set variable becomes one Boolean for each of its possible members.
%
% This file takes the place of the standard one of the same name, which gets the order of sets
% wrong, or fails, when a set can have no member. The names are those that the compiler calls.
include "ccbtd_set_search.mzn";

% Whether each number from the least possible member to the greatest is in s.
function array [int] of var bool: set2bools(var set of int: s) :: promise_total =
  if is_fixed(s) then
    ccbtd_indicators(fix(s))
  else
    let {
      set of int: span = ccbtd_span(ub(s));
      array [int] of var bool: members =
        array1d(span, [if i in ub(s) then ccbtd_new_member(s, i) else false endif | i in span]);
      constraint (s = ccbtd_set_of(members)) :: is_reverse_map;
    } in members
  endif;

function set of int: ccbtd_span(set of int: s) = if s = {} then 1..0 else min(s)..max(s) endif;
function array [int] of bool: ccbtd_indicators(set of int: s) =
  array1d(ccbtd_span(s), [i in s | i in ccbtd_span(s)]);

% The arguments only keep one member's Boolean from being taken for another's.
function var bool: ccbtd_new_member(var set of int: s, int: i) :: promise_total =
  let { var bool: member } in member;

% Puts a set together again for the output.
function var set of int: ccbtd_set_of(array [int] of var bool: members) :: output_only;
function set of int: ccbtd_set_of(array [int] of bool: members) :: promise_total =
  {i | i in index_set(members) where members[i]};

% The compiler calls this for a set that is in no constraint.
predicate mzn_reverse_map_var(var set of int: x) =
  let { array [int] of var bool: members = set2bools(x) } in true;

% Whether each number of `among` is in s, indexed from 1. A `var bool` function for one number
% would be simpler, but the compiler then loses solutions when several constraints share a set.
function array [int] of var bool: ccbtd_members(var set of int: s, set of int: among) =
  if is_fixed(s) then
    [i in fix(s) | i in among]
  else
    let { array [int] of var bool: members = set2bools(s) } in
    [if i in index_set(members) then members[i] else false endif | i in among]
  endif;

% The numbers for which s has a Boolean that may be true. The compiler may narrow `ub(s)` after the
% Booleans are made, and then relies on a constraint here to make the others false.
function set of int: ccbtd_possible(var set of int: s) =
  if is_fixed(s) then
    fix(s)
  else
    let { array [int] of var bool: members = set2bools(s) } in
    {i | i in index_set(members) where if is_fixed(members[i]) then fix(members[i]) else true endif}
  endif;

% Membership and size.

predicate set_in(int: x, var set of int: s) = ccbtd_members(s, {x})[1];
predicate set_in_reif(int: x, var set of int: s, var bool: b) = b <-> ccbtd_members(s, {x})[1];
predicate set_in_imp(int: x, var set of int: s, var bool: b) = b -> ccbtd_members(s, {x})[1];

predicate ccbtd_in(var int: x, var set of int: s) =
  if ccbtd_possible(s) = {} then false else set2bools(s)[x] :: maybe_partial endif;
predicate set_in(var int: x, var set of int: s) = ccbtd_in(x, s);
predicate set_in_reif(var int: x, var set of int: s, var bool: b) = b <-> ccbtd_in(x, s);
predicate set_in_imp(var int: x, var set of int: s, var bool: b) = b -> ccbtd_in(x, s);

predicate set_card(var set of int: s, var int: x) =
  let { array [int] of var bool: members = ccbtd_members(s, ccbtd_possible(s)) } in
  bool_lin_eq([1 | i in index_set(members)], members, x);

% Equality and inclusion.

predicate ccbtd_same(var set of int: s, var set of int: t) =
  let {
    set of int: among = ccbtd_possible(s) union ccbtd_possible(t);
    array [int] of var bool: in_s = ccbtd_members(s, among);
    array [int] of var bool: in_t = ccbtd_members(t, among);
  } in forall (k in 1..card(among)) (in_s[k] = in_t[k]);
predicate set_eq(var set of int: s, var set of int: t) =
  let {
    % A set with no bound yet takes the other's.
    constraint if has_ub_set(s) then true else s subset ub(t) endif;
    constraint if has_ub_set(t) then true else t subset ub(s) endif;
    set of int: among = ccbtd_possible(s) union ccbtd_possible(t);
    array [int] of var bool: in_s = ccbtd_members(s, among);
    array [int] of var bool: in_t = ccbtd_members(t, among);
  } in forall (k in 1..card(among)) (
    % `=` would merge the two, and after `s = s union t` the output would define one by itself.
    if is_fixed(in_s[k]) then
      in_t[k] = fix(in_s[k])
    elseif is_fixed(in_t[k]) then
      in_s[k] = fix(in_t[k])
    else
      bool_eq_imp(in_s[k], in_t[k], true)
    endif
  );
predicate set_eq_reif(var set of int: s, var set of int: t, var bool: b) = b <-> ccbtd_same(s, t);
predicate set_eq_imp(var set of int: s, var set of int: t, var bool: b) = b -> ccbtd_same(s, t);

predicate ccbtd_differ(var set of int: s, var set of int: t) =
  let {
    set of int: among = ccbtd_possible(s) union ccbtd_possible(t);
    array [int] of var bool: in_s = ccbtd_members(s, among);
    array [int] of var bool: in_t = ccbtd_members(t, among);
  } in exists (k in 1..card(among)) (in_s[k] != in_t[k]);
predicate set_ne(var set of int: s, var set of int: t) = ccbtd_differ(s, t);
predicate set_ne_reif(var set of int: s, var set of int: t, var bool: b) = b != ccbtd_same(s, t);
predicate set_ne_imp(var set of int: s, var set of int: t, var bool: b) = b -> ccbtd_differ(s, t);

predicate ccbtd_inside(var set of int: s, var set of int: t) =
  let {
    set of int: among = ccbtd_possible(s);
    array [int] of var bool: in_s = ccbtd_members(s, among);
    array [int] of var bool: in_t = ccbtd_members(t, among);
  } in forall (k in 1..card(among)) (in_s[k] -> in_t[k]);
predicate set_subset(var set of int: s, var set of int: t) = ccbtd_inside(s, t);
predicate set_subset_reif(var set of int: s, var set of int: t, var bool: b) =
  b <-> ccbtd_inside(s, t);
predicate set_subset_imp(var set of int: s, var set of int: t, var bool: b) =
  b -> ccbtd_inside(s, t);
predicate set_superset(var set of int: s, var set of int: t) = ccbtd_inside(t, s);
predicate set_superset_reif(var set of int: s, var set of int: t, var bool: b) =
  b <-> ccbtd_inside(t, s);
predicate set_superset_imp(var set of int: s, var set of int: t, var bool: b) =
  b -> ccbtd_inside(t, s);

% Order. Sets compare as their sorted lists: {} < {1} < {1, 2} < {2}.

% At k, whether any of `members` from k on is true. It has one more element than they do.
function array [int] of var bool: ccbtd_any_from(array [int] of var bool: members) :: promise_total =
  let {
    int: n = length(members);
    array [1..n + 1] of var bool: some;
    constraint not some[n + 1];
    constraint forall (k in 1..n) (some[k] = (members[k] \/ some[k + 1]));
  } in some;

% At the least number that only one set has, that set is first if the other goes on, and otherwise
% last. `tie` is the result for equal sets.
function var bool: ccbtd_before(var set of int: s, var set of int: t, bool: tie) :: promise_total =
  let {
    set of int: either = ccbtd_possible(s) union ccbtd_possible(t);
    int: n = card(either);
    array [int] of var bool: in_s = ccbtd_members(s, either);
    array [int] of var bool: in_t = ccbtd_members(t, either);
    array [int] of var bool: more_s = ccbtd_any_from(in_s);
    array [int] of var bool: more_t = ccbtd_any_from(in_t);
    array [1..n + 1] of var bool: first;
    constraint first[n + 1] = tie;
    constraint forall (k in 1..n) (
      first[k] = (
        ((in_s[k] \/ not in_t[k]) /\ (in_t[k] \/ not in_s[k]) /\ first[k + 1]) \/
        (in_s[k] /\ not in_t[k] /\ more_t[k + 1]) \/
        (in_t[k] /\ not in_s[k] /\ not more_s[k + 1])
      )
    );
  } in first[1];

predicate set_le(var set of int: s, var set of int: t) = ccbtd_before(s, t, true);
predicate set_le_reif(var set of int: s, var set of int: t, var bool: b) =
  b <-> ccbtd_before(s, t, true);
predicate set_le_imp(var set of int: s, var set of int: t, var bool: b) =
  b -> ccbtd_before(s, t, true);
predicate set_lt(var set of int: s, var set of int: t) = ccbtd_before(s, t, false);
predicate set_lt_reif(var set of int: s, var set of int: t, var bool: b) =
  b <-> ccbtd_before(s, t, false);
predicate set_lt_imp(var set of int: s, var set of int: t, var bool: b) =
  b -> ccbtd_before(s, t, false);

% Operations.

% The set that has the k-th number of `among` when `members[k]` is true.
function var set of int: ccbtd_set_with(set of int: among, array [int] of var bool: members)
  :: promise_total =
  if among = {} then
    {}
  else
    let {
      var set of among: s;
      array [int] of var bool: in_s = ccbtd_members(s, among);
      constraint forall (k in 1..card(among)) (in_s[k] = members[k]);
    } in s
  endif;

function var set of int: set_union(var set of int: s, var set of int: t) :: promise_total =
  let {
    set of int: among = ccbtd_possible(s) union ccbtd_possible(t);
    array [int] of var bool: in_s = ccbtd_members(s, among);
    array [int] of var bool: in_t = ccbtd_members(t, among);
  } in ccbtd_set_with(among, [in_s[k] \/ in_t[k] | k in 1..card(among)]);
function var set of int: set_intersect(var set of int: s, var set of int: t) :: promise_total =
  let {
    set of int: among = ccbtd_possible(s) intersect ccbtd_possible(t);
    array [int] of var bool: in_s = ccbtd_members(s, among);
    array [int] of var bool: in_t = ccbtd_members(t, among);
  } in ccbtd_set_with(among, [in_s[k] /\ in_t[k] | k in 1..card(among)]);
function var set of int: set_diff(var set of int: s, var set of int: t) :: promise_total =
  let {
    set of int: among = ccbtd_possible(s) diff lb(t);
    array [int] of var bool: in_s = ccbtd_members(s, among);
    array [int] of var bool: in_t = ccbtd_members(t, among);
  } in ccbtd_set_with(among, [in_s[k] /\ not in_t[k] | k in 1..card(among)]);
function var set of int: set_symdiff(var set of int: s, var set of int: t) :: promise_total =
  let {
    set of int: among = ccbtd_possible(s) union ccbtd_possible(t);
    array [int] of var bool: in_s = ccbtd_members(s, among);
    array [int] of var bool: in_t = ccbtd_members(t, among);
  } in ccbtd_set_with(among, [in_s[k] != in_t[k] | k in 1..card(among)]);

predicate set_union(var set of int: s, var set of int: t, var set of int: r) =
  ccbtd_same(r, set_union(s, t));
predicate set_intersect(var set of int: s, var set of int: t, var set of int: r) =
  ccbtd_same(r, set_intersect(s, t));
predicate set_diff(var set of int: s, var set of int: t, var set of int: r) =
  ccbtd_same(r, set_diff(s, t));
predicate set_symdiff(var set of int: s, var set of int: t, var set of int: r) =
  ccbtd_same(r, set_symdiff(s, t));

predicate array_set_element(var int: idx, array [int] of set of int: xs, var set of int: y) =
  idx in index_set(xs) /\
  forall (i in ccbtd_possible(y) union array_union(xs)) (
    ccbtd_members(y, {i})[1] = array1d(index_set(xs), [i in x | x in xs])[idx]
  );
predicate array_var_set_element(var int: idx, array [int] of var set of int: xs, var set of int: y) =
  idx in index_set(xs) /\
  forall (i in ccbtd_possible(y) union array_union([ccbtd_possible(x) | x in xs])) (
    ccbtd_members(y, {i})[1] = array1d(index_set(xs), [ccbtd_members(x, {i})[1] | x in xs])[idx]
  );

% The standard file's other functions, which a model may call.

function array [int] of bool: set2bools(set of int: s) = ccbtd_indicators(s);
function array [int] of bool: set2bools(set of int: x, set of int: ubx) =
  array1d(ccbtd_span(ubx), [i in x | i in ccbtd_span(ubx)]);
function array [int] of var bool: set2bools(var set of int: x, set of int: ubx) =
  array1d(ccbtd_span(ubx), [i in ubx /\ ccbtd_members(x, {i})[1] | i in ccbtd_span(ubx)]);
function var bool: set2bools_bit(var set of int: s, int: i) = ccbtd_members(s, {i})[1];
function array [int] of var bool: setarray2bools(array [int] of var set of int: sets) =
  [set2bools(s)[i] | s in sets, i in index_set(set2bools(s))];

function var set of int: reverse_map_ab2si(array [int] of var bool: members) :: output_only;
function set of int: reverse_map_ab2si(array [int] of bool: members) = ccbtd_set_of(members);
