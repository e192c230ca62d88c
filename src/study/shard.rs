//! Cuts a plan into shards that need no coordination.
//!
//! The members stand in one line, case after case, and the line is cut into pieces of equal estimated
//! cost. That depends on the plan alone, never on what is stored, so shards agree whenever they start.
//! A shard has few cases, and so few set-ups.

use std::str::FromStr;

use super::plan::{Plan, Role};
use crate::store::Members;

pub const MOST_SHARDS: u64 = 100_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    pub index: u64,
    pub count: u64,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text
            .split_once('/')
            .and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
        match parsed {
            Some((index, count)) if index < count && count <= MOST_SHARDS => Ok(Self { index, count }),
            _ => Err(format!("write I/K with I from 0 to K - 1 and K at most {MOST_SHARDS}, as in 0/4")),
        }
    }
}

impl Shard {
    /// This shard's members of each ensemble. A shard with members of a bootstrap also gets the fit that they draw from.
    pub fn members(self, plan: &Plan) -> Vec<Members> {
        let costs = plan.member_nanoseconds();
        let total: u128 = plan
            .ensembles
            .iter()
            .zip(costs.clone())
            .map(|(ensemble, cost)| u128::from(ensemble.size) * cost)
            .sum();
        let cuts =
            [self.index, self.index + 1].map(|index| total * u128::from(index) / u128::from(self.count));
        let mut members: Vec<Members> = Vec::new();
        let mut before: u128 = 0;
        for (ensemble, cost) in plan.ensembles.iter().zip(costs) {
            // A member belongs to the shard that holds its middle.
            let first_past = |cut: u128| {
                (cut.saturating_sub(before + cost / 2).div_ceil(cost)).min(ensemble.size.into()) as u64
            };
            let after = before + u128::from(ensemble.size) * cost;
            let is_near = before <= cuts[1] && cuts[0] <= after;
            let own =
                if is_near { (first_past(cuts[0])..first_past(cuts[1])).into() } else { Members::default() };
            if let (Role::Bootstrap(fit), false) = (ensemble.role, own.is_empty()) {
                members[fit] = (0..1).into();
            }
            members.push(own);
            before = after;
        }
        members
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::spec;

    #[test]
    fn shards_share_out_every_member_once_and_evenly() {
        let plan = Plan::new(spec(include_str!("../../experiments/cluster_sweep.toml")).unwrap()).unwrap();
        for count in [1, 7, 1000] {
            let shards: Vec<Vec<Members>> =
                (0..count).map(|index| Shard { index, count }.members(&plan)).collect();
            for (k, all) in plan.everything().into_iter().enumerate() {
                assert_eq!(shards.iter().flat_map(|shard| shard[k].ranges()).collect::<Members>(), all);
                assert_eq!(shards.iter().map(|shard| shard[k].count()).sum::<u64>(), all.count());
            }
            let cost = |(k, members): (usize, &Members)| members.count() as f64 * plan.member_seconds(k);
            let seconds: Vec<f64> =
                shards.iter().map(|shard| shard.iter().enumerate().map(cost).sum()).collect();
            assert!(seconds.iter().all(|&own| own < 1.1 * seconds.iter().sum::<f64>() / count as f64));
        }
    }
}
