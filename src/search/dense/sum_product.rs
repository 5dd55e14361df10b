//! The kernel for counting: multiply the inputs, and add up over the eliminated variable.
//!
//! An entry is a fixed number of 64-bit limbs, least first, as many as the largest counts of the
//! step's inputs call for. The inputs whose product fits one limb, among them every constraint, are
//! multiplied by rows into a coefficient; the long ones are read only where that is not zero.

use smallvec::SmallVec;

use super::blocks::PAD;
use super::kernel::{Allowed, Extent, Job, Kernel, Scratch, Table};
use super::rows::grow;
use crate::network::{Cost, FORBIDDEN};
use crate::search::limbs::{add_multiple, multiply_into, trimmed};
use crate::stop::Stopped;

pub(super) struct SumProduct;

/// The operands, by number, and the limbs of an entry of the result.
struct Factors {
    short: SmallVec<[usize; 9]>,
    long: SmallVec<[usize; 9]>,
    limbs: usize,
}

impl Factors {
    fn new(job: &Job<u64>) -> Self {
        let (mut short, mut long) = (SmallVec::new(), SmallVec::new());
        let (mut short_bits, mut bits) = (0, 0);
        for (at, operand) in job.operands.iter().enumerate() {
            bits += operand.extent.bits;
            if operand.extent.limbs == 1 && short_bits + operand.extent.bits <= 64 {
                short_bits += operand.extent.bits;
                short.push(at);
            } else {
                long.push(at);
            }
        }
        let carry = job.layout.values.next_power_of_two().ilog2() as usize;
        Self { short, long, limbs: (bits.max(1) + carry).div_ceil(64) }
    }
}

impl Kernel for SumProduct {
    type Lane = u64;

    fn lane(cost: Cost) -> u64 {
        u64::from(cost < FORBIDDEN)
    }

    fn fill(job: &Job<u64>, scratch: &mut Scratch<u64>) -> Result<Table<u64>, Stopped> {
        let factors = Factors::new(job);
        let used = job.layout.split.count * job.layout.split.len * factors.limbs;
        let mut lanes = scratch.allocate(used + PAD);
        let fill = |lanes: &mut [u64], _: &mut [u64], scratch: &mut Scratch<u64>| {
            job.isa.run(
                #[inline(always)]
                || fill_blocks(job, &factors, lanes, scratch),
            )
        };
        let bits = job.in_slices(&mut lanes[..used], &mut [], scratch, fill, usize::max)?;
        let extent = Extent {
            floor: if bits == 0 { FORBIDDEN } else { 0 },
            limbs: factors.limbs,
            bits: if bits == 1 { 0 } else { bits },
        };
        Ok(Table { lanes, notes: Vec::new(), extent })
    }
}

/// Returns the length in bits of the largest count that it wrote.
#[inline(always)]
fn fill_blocks(
    job: &Job<u64>,
    factors: &Factors,
    lanes: &mut [u64],
    scratch: &mut Scratch<u64>,
) -> Result<usize, Stopped> {
    let (layout, limbs) = (job.layout, factors.limbs);
    grow(&mut scratch.buffers[0], layout.split.len);
    match job.driver {
        Some(_) => scratch.find_places(layout, 0..job.operands.len()),
        None => scratch.find_places(layout, factors.long.iter().copied()),
    }
    let (mut bits, work) = (0, job.block_work());
    for block in lanes.chunks_mut(layout.split.len * limbs) {
        block.fill(0);
        if let Some(driver) = job.driver {
            add_allowed_values(job, factors, driver, block, scratch)?;
        } else {
            for value in 0..layout.values {
                if find_coefficients(job, factors, value, scratch) {
                    add_value(job, factors, value, block, scratch)?;
                }
            }
        }
        for limb in (bits / 64..limbs).rev() {
            let any = match limbs {
                1 => block.iter().fold(0, |any, lane| any | lane),
                _ => block.chunks_exact(limbs).fold(0, |any, entry| any | entry[limb]),
            };
            if any != 0 {
                bits = bits.max(64 * limb + any.ilog2() as usize + 1);
                break;
            }
        }
        scratch.cursor.advance(layout);
        scratch.counters.work += work;
        job.context.tick(&mut scratch.counters)?;
    }
    Ok(bits)
}

/// Leaves the short factors' product in the first buffer, unless it is plainly zero throughout.
#[inline(always)]
fn find_coefficients(
    job: &Job<u64>,
    factors: &Factors,
    value: usize,
    scratch: &mut Scratch<u64>,
) -> bool {
    let layout = job.layout;
    let Scratch { cursor, rows, buffers: [coefficients, ..], .. } = scratch;
    let coefficients = &mut coefficients[..layout.split.len];
    let offset = |at: usize| cursor.offset(layout, at, value);
    let constants = factors.short.iter().filter(|&&at| layout.views[at].window == 1);
    let constant: u64 = constants.map(|&at| job.operands[at].lanes[offset(at)]).product();
    if constant == 0 {
        return false;
    }
    coefficients.fill(constant);
    for &at in factors.short.iter().filter(|&&at| layout.views[at].window > 1) {
        let operand = &job.operands[at];
        rows.load(job, cursor, at, value);
        let pairs = coefficients.iter_mut().zip(rows.get(job, cursor, at, value));
        if operand.extent.bits == 0 {
            for (coefficient, allowed) in pairs {
                *coefficient &= allowed.wrapping_neg();
            }
        } else {
            for (coefficient, count) in pairs {
                *coefficient *= count;
            }
        }
    }
    true
}

/// Adds to each entry its coefficient times the long factors.
#[inline(always)]
fn add_value(
    job: &Job<u64>,
    factors: &Factors,
    value: usize,
    block: &mut [u64],
    scratch: &mut Scratch<u64>,
) -> Result<(), Stopped> {
    match factors.long[..] {
        [] if factors.limbs == 1 => {
            for (entry, coefficient) in block.iter_mut().zip(&*scratch.buffers[0]) {
                *entry += coefficient;
            }
        }
        [at] => {
            let operand = &job.operands[at];
            let offset = scratch.cursor.offset(job.layout, at, value);
            let from = &operand.lanes[offset * operand.extent.limbs..];
            let terms = scratch.buffers[0].iter().zip(&*scratch.places[at]);
            // Constant lengths unroll the commonest cases.
            match (factors.limbs, operand.extent.limbs) {
                (2, 2) => add_multiples(block, 2, from, 2, terms),
                (3, 3) => add_multiples(block, 3, from, 3, terms),
                (4, 4) => add_multiples(block, 4, from, 4, terms),
                (limbs, from_limbs) => add_multiples(block, limbs, from, from_limbs, terms),
            }
        }
        _ => {
            for (at, entry) in block.chunks_exact_mut(factors.limbs).enumerate() {
                let coefficient = scratch.buffers[0][at];
                if coefficient != 0 {
                    add_product(job, factors, (at, value), coefficient, entry, scratch)?;
                }
            }
        }
    }
    Ok(())
}

#[inline(always)]
fn add_multiples<'a>(
    block: &mut [u64],
    limbs: usize,
    from: &[u64],
    from_limbs: usize,
    terms: impl Iterator<Item = (&'a u64, &'a u32)>,
) {
    for (entry, (&coefficient, &place)) in block.chunks_exact_mut(limbs).zip(terms) {
        if coefficient != 0 {
            let count = &from[place as usize * from_limbs..][..from_limbs.min(limbs)];
            if limbs > 4 && is_zero(count) {
                continue;
            }
            if limbs > 4 && coefficient == 1 && is_zero(entry) {
                entry[..count.len()].copy_from_slice(count);
            } else {
                add_multiple(entry, count, coefficient);
            }
        }
    }
}

/// The same as all values would add, from only those that the first operand allows.
fn add_allowed_values(
    job: &Job<u64>,
    factors: &Factors,
    driver: (&Allowed, usize),
    block: &mut [u64],
    scratch: &mut Scratch<u64>,
) -> Result<(), Stopped> {
    for (at, entry) in block.chunks_exact_mut(factors.limbs).enumerate() {
        let others = driver.1 + scratch.cursor.offsets[0] + scratch.places[0][at] as usize;
        for &value in driver.0.given(others) {
            let term = (at, value as usize);
            let short = factors.short.iter().map(|&operand| factor(job, scratch, operand, term)[0]);
            let coefficient = short.product();
            if coefficient != 0 {
                add_product(job, factors, term, coefficient, entry, scratch)?;
            }
        }
    }
    Ok(())
}

/// An operand's count for an entry of the block and a value.
#[inline(always)]
fn factor<'a>(
    job: &Job<'a, u64>,
    scratch: &Scratch<u64>,
    operand: usize,
    (at, value): (usize, usize),
) -> &'a [u64] {
    let window = scratch.cursor.offset(job.layout, operand, value);
    let (entry, operand) = (window + scratch.places[operand][at] as usize, job.operands[operand]);
    &operand.lanes[entry * operand.extent.limbs..][..operand.extent.limbs]
}

fn add_product(
    job: &Job<u64>,
    factors: &Factors,
    term: (usize, usize),
    coefficient: u64,
    entry: &mut [u64],
    scratch: &mut Scratch<u64>,
) -> Result<(), Stopped> {
    let Some((&last, others)) = factors.long.split_last() else {
        add_multiple(entry, &[1], coefficient);
        return Ok(());
    };
    if factors.long.iter().any(|&operand| is_zero(factor(job, scratch, operand, term))) {
        return Ok(());
    }
    scratch.products[0].clear();
    scratch.products[0].push(coefficient);
    for &operand in others {
        let count = trimmed(factor(job, scratch, operand, term));
        let [product, next] = &mut scratch.products;
        next.clear();
        next.resize(product.len() + count.len(), 0);
        multiply_into(next, trimmed(product), count);
        std::mem::swap(product, next);
    }
    multiply_into(entry, trimmed(&scratch.products[0]), trimmed(factor(job, scratch, last, term)));
    // A block of very long counts can take seconds.
    job.context.stop.check()
}

#[inline(always)]
fn is_zero(count: &[u64]) -> bool {
    count[0] == 0 && count.iter().fold(0, |any, limb| any | limb) == 0
}
