% In MiniZinc 2.10 the standard library's is false where every task is absent.
predicate fzn_span_reif(var opt int: span_start, var int: span_duration,
    array [int] of var opt int: start, array [int] of var int: duration, var bool: b) =
  let {
    set of int: Tasks = index_set(start);
    var int: first = deopt(span_start);
    var int: last = first + span_duration;
  } in
  b <->
    forall (i in Tasks) (
      occurs(start[i]) ->
        occurs(span_start) /\ first <= deopt(start[i]) /\ deopt(start[i]) + duration[i] <= last
    ) /\
    if occurs(span_start) then
      exists (i in Tasks) (occurs(start[i]) /\ deopt(start[i]) = first) /\
      exists (i in Tasks) (occurs(start[i]) /\ deopt(start[i]) + duration[i] = last)
    else
      span_duration = 0
    endif;
