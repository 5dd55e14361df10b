//! Gives each column a place among the bits of a row's key.
//!
//! A column has the same place in a table as in the step that reads the table. So no row is ever
//! unpacked: a join is an "or" of two keys, and dropping columns is a mask.

use super::incidence::{Column, Incidence, Role};
use super::program::Step;
use super::states::{self, partition, reach};
use crate::network::FactorGraph;

pub(super) const MAX_WORDS: usize = 8;

pub(super) type Key<const N: usize> = [u64; N];

/// Some bits of one word. The default has none, and reads as 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Field {
    word: u8,
    shift: u8,
    /// For a node of a directed graph: see [`reach`].
    seat: u8,
    mask: u64,
}

impl Field {
    #[inline(always)]
    pub fn get<const N: usize>(self, key: &Key<N>) -> u64 {
        key[usize::from(self.word) % N] >> self.shift & self.mask
    }

    #[inline(always)]
    pub fn set<const N: usize>(self, key: &mut Key<N>, value: u64) {
        let word = &mut key[usize::from(self.word) % N];
        *word = *word & !(self.mask << self.shift) | value << self.shift;
    }

    /// The bit that stands for its node in a set of nodes.
    #[inline(always)]
    pub fn seat(self) -> u64 {
        1 << self.seat
    }

    /// The bits of all these fields.
    pub fn mask_of<const N: usize>(fields: impl IntoIterator<Item = Self>) -> Key<N> {
        let mut mask = [0; N];
        fields.into_iter().for_each(|field| field.set(&mut mask, field.mask));
        mask
    }
}

#[inline(always)]
pub(super) fn masked<const N: usize>(key: &Key<N>, mask: &Key<N>) -> Key<N> {
    std::array::from_fn(|word| key[word] & mask[word])
}

pub(super) fn bits(graph: &FactorGraph, incidence: &Incidence, column: Column) -> u32 {
    let largest = match incidence.role(column) {
        Role::Variable => u64::from(graph.network.sizes[column.index()] - 1),
        Role::Fold(fold) => states::largest(&graph.folds[fold]) as u64,
        Role::Node(it) if graph.connections[it].shape.is_directed() => return reach::NODE_BITS,
        Role::Node(_) => return partition::LABEL_BITS,
        Role::Complete(_) => 1,
    };
    u64::BITS - largest.leading_zeros()
}

/// Fills in the steps' fields, the last step first. Returns the words that a key needs.
pub(super) fn assign(
    graph: &FactorGraph,
    incidence: &Incidence,
    steps: &mut [Step],
) -> Option<usize> {
    let mut places = vec![Field::default(); incidence.roles.len()];
    let mut words = 1;
    for at in (0..steps.len()).rev() {
        let (earlier, [step, ..]) = steps.split_at_mut(at) else {
            unreachable!("`at` is in range")
        };
        let mut used: Key<MAX_WORDS> = Field::mask_of(step.fields.iter().copied());
        for &column in &step.columns[step.kept..] {
            let bits = bits(graph, incidence, column);
            let (mut field, role) = (first_fit(&used, bits)?, incidence.role(column));
            if matches!(role, Role::Node(it) if graph.connections[it].shape.is_directed()) {
                let others = step
                    .columns
                    .iter()
                    .zip(&step.fields)
                    .filter(|it| incidence.role(*it.0) == role);
                let taken = others.fold(0, |taken, (_, field)| taken | field.seat());
                field.seat = Some(taken.trailing_ones()).filter(|&it| it < reach::SEATS)? as u8;
            }
            field.set(&mut used, field.mask);
            words = words.max(usize::from(field.word) + 1);
            step.fields.push(field);
        }
        step.columns
            .iter()
            .zip(&step.fields)
            .for_each(|(column, &field)| places[column.index()] = field);
        for &input in &step.inputs {
            let input = &mut earlier[input];
            input.fields =
                input.columns[..input.kept].iter().map(|it| places[it.index()]).collect();
        }
    }
    Some(words)
}

fn first_fit(used: &Key<MAX_WORDS>, bits: u32) -> Option<Field> {
    let mask = (1 << bits) - 1;
    used.iter().zip(0..).find_map(|(&used, word)| {
        // The places from which `bits` bits in a row are free.
        let starts = (1..bits).fold(!used, |starts, _| starts & starts >> 1);
        (starts != 0).then(|| Field { word, shift: starts.trailing_zeros() as u8, seat: 0, mask })
    })
}
