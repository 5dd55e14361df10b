//! What the user asked of the structure, by flags and annotations.

use super::Planner;
use crate::compile::Compiled;
use crate::model::Var;
use crate::solve::error::Error;
use crate::solve::options::{CutsetOption, TreeOption};
use crate::structure::{CutsetRule, Request, TreeRule, pace};

impl Planner<'_> {
    pub fn annotated_cutset(&self) -> Result<Option<&[Var]>, Error> {
        match (self.run.options.cutset, self.run.model.cutset.as_deref()) {
            (CutsetOption::Annotated, None) => Err(Error::new(
                "--cutset annotated needs a cutset on the solve item: include \"ccbtd.mzn\" and write \
                 `solve :: cutset([...])`",
            )),
            (CutsetOption::Annotated | CutsetOption::Auto, vars) => Ok(vars),
            _ => Ok(None),
        }
    }

    pub fn require_binary(&self, compiled: &Compiled) -> Result<(), Error> {
        let wide = compiled.scopes().filter(|(scope, _)| scope.len() > 2);
        let Some((scope, source)) = wide.min_by_key(|(_, source)| *source) else { return Ok(()) };
        let origin =
            source.map(|source| self.run.model.origins[source as usize]).unwrap_or_default();
        let message = format!(
            "--binary-only: the constraint `{}` does not compile to binary tables: it joins {} variables",
            origin.builtin,
            scope.len()
        );
        Err(Error::at(origin.line, message))
    }

    pub fn request(&self, compiled: &Compiled) -> Result<Request, Error> {
        let cutset = match (self.run.options.cutset, self.annotated_cutset()?) {
            (_, Some(vars)) => {
                let mut is_taken = vec![false; compiled.network().free];
                let vertices = vars.iter().filter_map(|&var| compiled.vertex(var));
                CutsetRule::Given(
                    vertices
                        .filter(|&v| !std::mem::replace(&mut is_taken[v as usize], true))
                        .collect(),
                )
            }
            (CutsetOption::BalasYu, _) => CutsetRule::BalasYu,
            (CutsetOption::None, _) => CutsetRule::Given(Vec::new()),
            _ => CutsetRule::Auto,
        };
        let tree = match &self.run.options.tree {
            TreeOption::MinFill => TreeRule::MinFill,
            TreeOption::Mcs => TreeRule::Mcs,
            TreeOption::Merging => TreeRule::Merging,
            TreeOption::File { name, bytes } => {
                let graph = compiled.graph().ok_or_else(|| {
                    Error::new(format!(
                        "{name}: the model's graph is too large to check it against"
                    ))
                })?;
                let tree = pace::read_decomposition(bytes, &graph);
                TreeRule::Given(tree.map_err(|refusal| Error::new(format!("{name}: {refusal}")))?)
            }
            TreeOption::Auto => TreeRule::Auto,
        };
        Ok(Request { cutset, tree })
    }
}
