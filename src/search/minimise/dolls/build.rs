//! Lays a part out as stages, with its forbidden tuples as masks and triggers.

use super::line::{line, places};
use super::penalties::Penalties;
use super::{Dolls, Stage, Trigger, set};
use crate::network::{Cost, FORBIDDEN};
use crate::search::Counters;
use crate::search::minimise::part::Part;
use crate::search::minimise::records::Records;

/// Past this many bits, or this many words of masks, the bit sets cost more than they save.
const MOST_BITS: usize = 1 << 15;
const MOST_WORDS: usize = 1 << 20;

impl Dolls {
    /// `None` if the part is too large, or has more tables that cost than tables that forbid.
    pub fn new(part: &Part, memory: usize) -> Option<Self> {
        let (sizes, tables) = (&part.network.sizes, &part.network.tables);
        let shared = tables.iter().zip(&part.summaries).filter(|(table, _)| table.scope.len() > 1);
        let soft: Vec<_> = shared.clone().filter(|it| it.1.most > 0).map(|it| it.0).collect();
        let hard = shared.filter(|(table, _)| table.costs.contains(&FORBIDDEN)).count();
        if soft.len() > hard || sizes.iter().map(|&size| size as usize).sum::<usize>() > MOST_BITS {
            return None;
        }
        let order = line(part);
        let places = places(&order);

        // Costs, and the forbidden tuples as (stage, value), all end to end.
        let mut costs: Vec<Vec<Cost>> =
            order.iter().map(|&var| vec![0; sizes[var] as usize]).collect();
        let (mut literals, mut tuples) = (Vec::new(), Vec::new());
        let mut inner = vec![0; sizes.len()];
        for table in tables {
            if let [var] = table.scope[..] {
                costs[places[var as usize]] = table.costs.to_vec();
                continue;
            }
            for mut tuple in (0..table.costs.len()).filter(|&at| table.costs[at] == FORBIDDEN) {
                let first = literals.len();
                for &var in table.scope.iter().rev() {
                    let size = sizes[var as usize] as usize;
                    literals.push((places[var as usize], tuple % size));
                    tuple /= size;
                }
                literals[first..].sort_unstable();
                literals[first + 1..literals.len() - 1].iter().for_each(|&(at, _)| inner[at] += 1);
                tuples.push(first..literals.len());
            }
            if literals.len() > MOST_WORDS {
                return None;
            }
        }

        let Penalties { crossings, complete } = Penalties::new(&soft, &places, &mut costs);

        // A stage has a bit for each value, and one for each tuple that passes through it.
        let (mut stages, mut owners, mut count) = (Vec::new(), Vec::new(), 0);
        for (place, &var) in order.iter().enumerate() {
            let allowed = (0..).zip(costs[place].iter().copied()).filter(|&(_, c)| c < FORBIDDEN);
            let mut values: Vec<(u32, Cost)> = allowed.collect();
            values.sort_by_key(|&(_, cost)| cost);
            let first_bit = owners.len();
            let bits = first_bit..first_bit + sizes[var] as usize + inner[place];
            let words = first_bit / 64..bits.end.div_ceil(64);
            owners.extend(bits.map(|bit| (place as u32, bit as u32)));
            stages.push(Stage {
                var,
                first_bit,
                values,
                triggers: count..count,
                words,
                ..Stage::default()
            });
            count += inner[place];
        }
        if owners.len() > MOST_BITS {
            return None;
        }

        // A tuple becomes a chain: its first value arms a trigger, and the last trigger rules out
        // its last value.
        let mut triggers: Vec<_> =
            (0..count).map(|_| Trigger { armed: 0, value: 0, next: 0 }).collect();
        let mut armed = vec![0; owners.len().div_ceil(64)];
        let mut effects = Vec::new();
        for tuple in tuples {
            let tuple = &literals[tuple];
            let (last, value) = tuple[tuple.len() - 1];
            let mut next = stages[last].first_bit + value;
            for (at, &(place, value)) in tuple[..tuple.len() - 1].iter().enumerate().rev() {
                let stage = &mut stages[place];
                stage.words.end = stage.words.end.max(next / 64 + 1);
                if at == 0 {
                    effects.push((place, value, next));
                    break;
                }
                let bit = stage.first_bit + sizes[stage.var] as usize + stage.triggers.len();
                triggers[stage.triggers.end] =
                    Trigger { armed: bit, value: stage.first_bit + value, next };
                owners[bit].1 = stage.triggers.end as u32;
                stage.triggers.end += 1;
                set(&mut armed, bit);
                next = bit;
            }
        }
        let (mut reach, mut states, mut masks) = (0, 0, 0);
        for stage in &mut stages {
            reach = stage.words.end.max(reach);
            (stage.words.end, stage.state, stage.masks) = (reach, states, masks);
            states += stage.words.len();
            masks += stage.words.len() * sizes[stage.var] as usize;
        }
        if masks > MOST_WORDS {
            return None;
        }
        let mut masks = vec![0; masks];
        for (place, value, bit) in effects {
            let stage = &stages[place];
            set(
                &mut masks[stage.masks + value * stage.words.len()..],
                bit - 64 * stage.words.start,
            );
        }
        Some(Self {
            optima: vec![0; stages.len() + 1],
            doll: stages.len(),
            stages,
            triggers,
            counters: Counters {
                work: 5 * part.pass() + masks.len() as u64,
                ..Counters::default()
            },
            masks,
            owners,
            armed,
            states: vec![0; states],
            limit: 0,
            frames: Vec::new(),
            crossings,
            complete,
            finished: false,
            records: Records::new(if soft.is_empty() { memory } else { memory / 2 }),
            conditional: Records::new(memory / 2),
            key: Vec::new(),
        })
    }
}
