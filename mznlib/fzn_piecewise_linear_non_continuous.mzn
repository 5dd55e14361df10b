include "ccbtd_segments.mzn";

predicate fzn_piecewise_linear_non_continuous(
  var float: x,
  var float: y,
  array [int] of float: x_start,
  array [int] of float: x_end,
  array [int] of float: y_start,
  array [int] of float: y_end
) =
  let { set of int: Segment = index_set(x_start) } in
    assert(
      card(Segment) > 0 /\ Segment = index_set(x_end) /\ Segment = index_set(y_start) /\
        Segment = index_set(y_end),
      "piecewise_linear: the four arrays need the same index set, which must not be empty"
    ) /\
      assert(
        forall (i in Segment) (x_start[i] <= x_end[i]),
        "piecewise_linear: an interval ends before it starts"
      ) /\
      ccbtd_segments(
        x,
        y,
        array1d(x_start),
        array1d(x_end),
        array1d(y_start),
        % An interval of one point has only its first value.
        [if x_start[i] = x_end[i] then y_start[i] else y_end[i] endif | i in Segment]
      );

function array [int, int] of var 0.0..1.0: fzn_piecewise_linear_non_continuous_base(
  var float: x,
  array [int] of float: x_start,
  array [int] of float: x_end
) :: promise_total = ccbtd_segment_weights(x, x_start, x_end);
