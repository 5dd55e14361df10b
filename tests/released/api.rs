//! Uses every public item of 0.1.0.

use std::time::Duration;

use ccbtd::{Count, Error, Model, Options, Outcome, ReadError, Shape, Solution, Status, Stop, Var};

/// The solutions are (1, 2), (2, 5), (3, 4) and (5, 1), with z = 2x + 3y.
fn model() -> (Model, Var) {
    let mut model = Model::new();
    let (x, y): (Var, Var) = (model.variable("x", 1..=5), model.variable("y", 1..=5));
    let (z, four) = (model.variable("z", 0..=20), model.constant(4));
    model.all_different(&[x, y]);
    model.linear_eq(&[(2, x), (3, y), (-1, z)], 0);
    model.linear_ne(&[(1, x), (-1, four)], 0);
    model.linear_le(&[(1, x), (1, y)], 7);
    model.table([x, y], [[1, 2], [2, 2], [2, 5], [3, 4], [4, 1], [5, 1]]);
    (model, z)
}

#[test]
fn a_model_is_counted_listed_analysed_and_optimised() -> Result<(), Error> {
    let (mut model, z) = model();
    let options = Options::default().time_limit(Duration::from_secs(60)).threads(1);
    let options = options.seed(3).memory(1 << 26).stop_on(&Stop::default());

    let count: Count = model.count(&options)?;
    assert_eq!((count.is_exact(), count.to_u128(), &*count.to_string()), (true, Some(4), "4"));
    let mut listed = 0;
    model.solve(&Options::default().all_solutions(), |_: &Solution| listed += 1)?;
    assert_eq!(listed, 4);
    let shape: Shape = model.analyze(&options)?.expect("it has solutions");
    assert!(shape.cutset_size + shape.tree_width + shape.max_separator + shape.clusters < 20);

    model.maximize(z);
    let outcome: Outcome = model.solve(&options, |_| ())?;
    assert_eq!(outcome.status, Status::Complete);
    assert_eq!((outcome.objective, outcome.bound), (Some(19), Some(19)));
    assert_eq!(outcome.solution.unwrap().value(model.output("y").unwrap()[0]), 5);
    model.minimize(z);
    assert_eq!(model.solve(&options, |_| ())?.objective, Some(8));
    Ok(())
}

#[test]
fn each_status_keeps_its_meaning() {
    let status = |text: &str, stop: &Stop| {
        let model = Model::from_flatzinc("m.fzn", text.as_bytes()).unwrap();
        model.solve(&Options::default().stop_on(stop), |_| ()).unwrap().status
    };
    let (stop, two) = (Stop::default(), "var 1..2: x :: output_var; solve satisfy;");
    assert_eq!(status(two, &stop), Status::Satisfied);
    assert_eq!(status("constraint int_lt(2, 1); solve satisfy;", &stop), Status::Unsatisfiable);
    assert_eq!(status("var int: x; solve maximize x;", &stop), Status::Unbounded);
    stop.request();
    assert_eq!(status(two, &stop), Status::Unknown);
}

#[test]
fn errors_can_be_boxed_and_sent() {
    type Boxed = Box<dyn std::error::Error + Send + Sync>;
    let unread: ReadError = Model::from_flatzinc("bad.fzn", b"var").unwrap_err();
    assert!(Boxed::from(unread).to_string().starts_with("bad.fzn:1:"));
    let (mut model, z) = model();
    model.minimize(z);
    let refused: Error = model.count(&Options::default()).unwrap_err();
    assert!(Boxed::from(refused).to_string().contains("optimisation"));
}
