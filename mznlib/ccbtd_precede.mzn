% Precedence of values. Each array here is a function of the values so far, which makes a chain and
% may be reified.

% For each of the `marks`, whether one before it is true.
function array [int] of var bool: ccbtd_any_before(array [int] of var bool: marks) :: promise_total =
  let {
    array [1..length(marks)] of var bool: seen;
    constraint forall (i in index_set(seen)) (
      seen[i] = if i = 1 then false else seen[i - 1] \/ marks[i - 1] endif
    );
  } in seen;

% Whether each true one of `late` has a true one of `early` before it.
predicate ccbtd_precedes(array [int] of var bool: early, array [int] of var bool: late) =
  let { array [int] of var bool: seen = ccbtd_any_before(early) } in
  forall (i in index_set(late)) (late[i] -> seen[i]);

% For each of `xs`, the greatest before it, or 0.
function array [int] of var int: ccbtd_greatest_before(array [int] of var int: xs) :: promise_total =
  let {
    array [1..length(xs)] of var int: top;
    constraint forall (i in index_set(top)) (
      top[i] = if i = 1 then 0 else max(top[i - 1], xs[i - 1]) endif
    );
  } in top;

% Whether none of `xs`, which start at 1, is more than one above 0 and all before it.
predicate ccbtd_climbs(array [int] of var int: xs) =
  let { array [int] of var int: top = ccbtd_greatest_before(xs) } in
  forall (i in index_set(xs)) (xs[i] <= top[i] + 1);
