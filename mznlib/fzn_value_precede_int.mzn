% Whether `before` has been seen is a function of the values so far, which makes a chain.
predicate fzn_value_precede_int(int: before, int: after, array [int] of var int: xs) =
  let {
    array [int] of var int: word = array1d(xs);
    array [1..length(xs)] of var bool: seen;
  } in
  forall (i in 1..length(xs)) (
    seen[i] = if i = 1 then false else seen[i - 1] \/ word[i - 1] = before endif /\
    (word[i] = after -> seen[i])
  );
