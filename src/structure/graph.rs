//! The constraint graph: two vertices are adjacent when some scope holds both.

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    /// Where each vertex's neighbours start, and where the last one's end.
    starts: Vec<usize>,
    neighbours: Vec<u32>,
}

impl Graph {
    /// Makes each scope a clique. For scopes that may be long, use [`Graph::bounded`].
    pub fn from_scopes<S: AsRef<[u32]>>(
        vertices: usize,
        scopes: impl IntoIterator<Item = S>,
    ) -> Self {
        Self::bounded(vertices, scopes, usize::MAX).expect("no graph has this many edges")
    }

    /// `None` for a graph so large that it is better taken to be complete.
    pub fn unless_huge<S: AsRef<[u32]>>(
        vertices: usize,
        scopes: impl IntoIterator<Item = S>,
    ) -> Option<Self> {
        Self::bounded(vertices, scopes, 20_000_000)
    }

    /// Gives up on a graph with more than `max_edges` edges, or whose scopes repeat their pairs so
    /// often that listing them would cost as much.
    pub fn bounded<S: AsRef<[u32]>>(
        vertices: usize,
        scopes: impl IntoIterator<Item = S>,
        max_edges: usize,
    ) -> Option<Self> {
        let mut members = Vec::new();
        let mut ends = vec![0];
        let mut first = vec![0; vertices + 1];
        let mut pairs = 0usize;
        for scope in scopes {
            let scope = scope.as_ref();
            if scope.len() < 2 {
                continue;
            }
            let edges = scope.len().saturating_mul(scope.len() - 1) / 2;
            pairs = pairs.saturating_add(edges);
            if edges > max_edges || pairs / 16 > max_edges {
                return None;
            }
            members.extend_from_slice(scope);
            ends.push(members.len());
            scope.iter().for_each(|&v| first[v as usize] += 1);
        }
        for v in 0..vertices {
            first[v + 1] += first[v];
        }
        let mut scopes_of = vec![0u32; members.len()];
        for (scope, range) in ends.windows(2).enumerate() {
            for &v in &members[range[0]..range[1]] {
                first[v as usize] -= 1;
                scopes_of[first[v as usize]] = scope as u32;
            }
        }
        let mut graph = Self { starts: vec![0], neighbours: Vec::with_capacity(members.len()) };
        let mut seen_from = vec![usize::MAX; vertices];
        for v in 0..vertices {
            seen_from[v] = v;
            for &scope in &scopes_of[first[v]..first[v + 1]] {
                for &u in &members[ends[scope as usize]..ends[scope as usize + 1]] {
                    if std::mem::replace(&mut seen_from[u as usize], v) != v {
                        graph.neighbours.push(u);
                    }
                }
            }
            if graph.edge_count() > max_edges {
                return None;
            }
            graph.neighbours[graph.starts[v]..].sort_unstable();
            graph.starts.push(graph.neighbours.len());
        }
        Some(graph)
    }

    pub fn vertex_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn edge_count(&self) -> usize {
        self.neighbours.len() / 2
    }

    /// In increasing order.
    pub fn neighbours(&self, v: u32) -> &[u32] {
        &self.neighbours[self.starts[v as usize]..self.starts[v as usize + 1]]
    }

    pub fn degree(&self, v: u32) -> usize {
        self.neighbours(v).len()
    }

    pub fn adjacent(&self, u: u32, v: u32) -> bool {
        self.neighbours(u).binary_search(&v).is_ok()
    }

    /// Each edge once, with its smaller end first.
    pub fn edges(&self) -> impl Iterator<Item = (u32, u32)> + '_ {
        (0..self.vertex_count() as u32)
            .flat_map(|u| self.neighbours(u).iter().filter(move |&&v| u < v).map(move |&v| (u, v)))
    }

    pub fn components(&self) -> Vec<Vec<u32>> {
        let mut seen = vec![false; self.vertex_count()];
        let mut components = Vec::new();
        for start in 0..self.vertex_count() {
            if std::mem::replace(&mut seen[start], true) {
                continue;
            }
            let mut component = vec![start as u32];
            let mut next = 0;
            while let Some(&v) = component.get(next) {
                next += 1;
                let unseen = |u: &&u32| !std::mem::replace(&mut seen[**u as usize], true);
                component.extend(self.neighbours(v).iter().filter(unseen));
            }
            components.push(component);
        }
        components
    }

    /// For each vertex, whether it is one of these.
    pub fn mask(&self, vertices: &[u32]) -> Vec<bool> {
        let mut mask = vec![false; self.vertex_count()];
        vertices.iter().for_each(|&v| mask[v as usize] = true);
        mask
    }

    /// The same vertices, with no edge at those that are marked.
    pub(super) fn isolating(&self, marked: &[bool]) -> Self {
        let mut graph = Self { starts: vec![0], neighbours: Vec::new() };
        for v in 0..self.vertex_count() {
            if !marked[v] {
                let kept = self.neighbours(v as u32).iter().filter(|&&u| !marked[u as usize]);
                graph.neighbours.extend(kept);
            }
            graph.starts.push(graph.neighbours.len());
        }
        graph
    }
}
