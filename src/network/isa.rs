//! The one place that asks which instruction set (ISA) the processor has.
//!
//! A hot loop is compiled once for each set, and [`Isa::run`] picks among the copies. Only what is
//! inlined into the loop gets the wider vectors, so it and its callees are `inline(always)`.
//! The copies give the same results and count the same work, so a search takes one course everywhere.

use std::sync::LazyLock;

/// The environment variable that names the widest set to use.
const CAP: &str = "CCBTD_ISA";

/// Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Portable,
    Avx2,
    Avx512,
}

const LEVELS: [(Level, &str); 3] =
    [(Level::Portable, "portable"), (Level::Avx2, "avx2"), (Level::Avx512, "avx512")];

static WIDEST: LazyLock<Level> = LazyLock::new(|| detected().min(cap().unwrap_or(Level::Portable)));

fn detected() -> Level {
    #[cfg(target_arch = "x86_64")]
    if x86::has_avx2() {
        return if x86::has_avx512() { Level::Avx512 } else { Level::Avx2 };
    }
    Level::Portable
}

fn cap() -> Result<Level, String> {
    let Some(given) = std::env::var_os(CAP).filter(|it| !it.is_empty()) else {
        return Ok(Level::Avx512);
    };
    let level = LEVELS.iter().find(|level| given.eq_ignore_ascii_case(level.1));
    level
        .map(|level| level.0)
        .ok_or_else(|| format!("{CAP} is `{}`: give portable, avx2 or avx512", given.display()))
}

/// The name of the widest set in use. Fails if the cap names none.
pub(crate) fn name() -> Result<&'static str, String> {
    cap().map(|_| LEVELS[*WIDEST as usize].1)
}

/// An instruction set that this processor has. Only detection makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Isa(Level);

impl Isa {
    pub fn widest() -> Self {
        Self(*WIDEST)
    }

    /// From the portable one, which every processor has, to the widest.
    #[cfg(test)]
    pub fn available() -> Vec<Self> {
        LEVELS.iter().filter(|level| level.0 <= *WIDEST).map(|level| Self(level.0)).collect()
    }

    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => Avx2(()).run(kernel),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => Avx512(()).run(kernel),
            _ => kernel(),
        }
    }
}

/// Runs a loop that gains nothing from vectors of more than 256 bits.
#[inline(always)]
pub(crate) fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = Avx2::detect() {
        return avx2.run(kernel);
    }
    kernel()
}

#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Avx2, Avx512};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Level, WIDEST};

    /// One list of features serves both the test and the code that relies on it.
    macro_rules! instruction_set {
        ($name:ident, $has:ident, $($feature:tt),*) => {
            pub(super) fn $has() -> bool {
                $(is_x86_feature_detected!($feature))&&*
            }

            /// A value of this type shows that the processor has these instructions.
            #[derive(Clone, Copy)]
            pub(crate) struct $name(pub(super) ());

            impl $name {
                #[inline(always)]
                pub fn detect() -> Option<Self> {
                    (*WIDEST >= Level::$name).then_some(Self(()))
                }

                #[inline(always)]
                pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
                    $(#[target_feature(enable = $feature)])*
                    fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
                        kernel()
                    }
                    // SAFETY: `self` exists only if `WIDEST` detected each of these features.
                    unsafe { enabled(kernel) }
                }
            }
        };
    }

    instruction_set!(Avx2, has_avx2, "avx2", "bmi1", "bmi2", "popcnt", "lzcnt");
    instruction_set!(
        Avx512, has_avx512, "avx512bw", "avx512dq", "avx512vl", "bmi1", "bmi2", "popcnt", "lzcnt"
    );
}
