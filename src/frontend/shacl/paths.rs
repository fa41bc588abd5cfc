//! SHACL's property paths.

use super::reader::{Read, Reader, invalid};
use crate::algebra::{
    GraphPattern, GraphPatternExt, PropertyPathExpression as Path, TermPattern, balanced, triple,
};
use crate::graph::{Id, Kind};

impl Reader<'_> {
    pub fn path(&mut self, node: Id) -> Read<Path> {
        let graph = self.graph;
        if node.kind() == Kind::Iri && !graph.is_list(node) {
            self.spend(1)?;
            return Ok(graph.iri(node, "path")?.into());
        }
        self.within(node, "path", |reader| {
            if graph.is_list(node) {
                return reader.paths(node, "path", Path::Sequence);
            }
            let mut forms = graph
                .nodes
                .names(node)
                .filter(|name| name.ends_with("Path"));
            let (Some(name), None) = (forms.next(), forms.next()) else {
                return Err(invalid(format!(
                    "{} is not a property path",
                    graph.nodes.show(node)
                )));
            };
            let inner = graph.nodes.required(node, name)?;
            let wrap = match name {
                "alternativePath" => return reader.paths(inner, name, Path::Alternative),
                "inversePath" => Path::Reverse,
                "zeroOrMorePath" => Path::ZeroOrMore,
                "oneOrMorePath" => Path::OneOrMore,
                "zeroOrOnePath" => Path::ZeroOrOne,
                _ => return Err(invalid(format!("`sh:{name}` is no kind of property path"))),
            };
            Ok(wrap(Box::new(reader.path(inner)?)))
        })
    }

    fn paths(
        &mut self,
        list: Id,
        name: &str,
        join: fn(Box<Path>, Box<Path>) -> Path,
    ) -> Read<Path> {
        let members = self
            .graph
            .list(list, name)?
            .into_iter()
            .map(|member| self.path(member))
            .collect::<Read<_>>()?;
        balanced(members, |left, right| join(left.into(), right.into()))
            .ok_or_else(|| invalid(format!("the `sh:{name}` list is empty")))
    }

    /// Triple patterns where the path allows, since more of those can be evaluated semi-naively.
    pub fn along(&mut self, from: TermPattern, path: &Path, to: TermPattern) -> GraphPattern {
        match path {
            Path::NamedNode(iri) => triple(from, iri.clone(), to),
            Path::Reverse(inner) => self.along(to, inner, from),
            Path::Sequence(first, second) => {
                let middle = TermPattern::from(self.fresh.make("node"));
                self.along(from, first, middle.clone())
                    .join(self.along(middle, second, to))
            }
            _ => GraphPattern::Path {
                subject: from,
                path: path.clone(),
                object: to,
            },
        }
    }
}
