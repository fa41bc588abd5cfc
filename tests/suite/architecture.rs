//! The source keeps to the table of imports in `docs/architecture.md`, and has no circle of imports between files.

use crate::support::root;
use petgraph::graph::DiGraph;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::read_to_string;
use std::path::Path;
use syn::visit::{self, Visit};
use syn::{Item, UseTree};

/// The segments of a path. That of a module starts below `crate`.
type Segments = Vec<String>;

/// These are below all others, in this order, so the table need not repeat them.
const FOUNDATIONS: [&str; 4] = ["diagnostic", "limits", "text", "switches"];

#[derive(Default)]
struct SourceFile {
    /// The items that it defines.
    definitions: BTreeSet<String>,
    /// The path behind each name that a `use` brings in.
    imports: BTreeMap<String, Segments>,
    /// The paths that it relies on. A re-export is not among them.
    mentions: Vec<Segments>,
    /// Whether it is a `mod.rs` or `lib.rs`, which others may name just to reach what it re-exports.
    is_folder: bool,
    names_spargebra: bool,
}

impl SourceFile {
    fn add_use(&mut self, tree: &UseTree, mut path: Segments, is_reexport: bool) {
        let (item, name) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(&step.tree, path, is_reexport);
            }
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.add_use(tree, path.clone(), is_reexport);
                }
                return;
            }
            UseTree::Glob(_) => return self.mentions.push(path),
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(rename) => (&rename.ident, Some(rename.rename.to_string())),
        };
        if item != "self" {
            path.push(item.to_string());
        }
        self.imports.insert(
            name.unwrap_or_else(|| path[path.len() - 1].clone()),
            path.clone(),
        );
        if !is_reexport {
            self.mentions.push(path);
        }
    }
}

impl Visit<'_> for SourceFile {
    fn visit_item(&mut self, item: &Item) {
        let name = match item {
            Item::Mod(module) if module.ident == "tests" => return,
            Item::Use(import) => {
                return self.add_use(
                    &import.tree,
                    Vec::new(),
                    !matches!(import.vis, syn::Visibility::Inherited),
                );
            }
            Item::Const(item) => Some(&item.ident),
            Item::Enum(item) => Some(&item.ident),
            Item::Fn(item) => Some(&item.sig.ident),
            Item::Macro(item) => item.ident.as_ref(),
            Item::Static(item) => Some(&item.ident),
            Item::Struct(item) => Some(&item.ident),
            Item::Trait(item) => Some(&item.ident),
            Item::Type(item) => Some(&item.ident),
            _ => None,
        };
        self.definitions.extend(name.map(ToString::to_string));
        visit::visit_item(self, item);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        // A single lower-case word is mostly a local variable.
        let segments: Segments = path
            .segments
            .iter()
            .map(|segment| segment.ident.to_string())
            .collect();
        if segments.len() > 1 || segments[0].starts_with(char::is_uppercase) {
            self.mentions.push(segments);
        }
        visit::visit_path(self, path);
    }
}

/// The files of the library, by their module.
struct Sources(BTreeMap<Segments, SourceFile>);

impl Sources {
    fn read() -> Self {
        let mut sources = Self(BTreeMap::new());
        sources.add_folder(&root().join("src"), &[]);
        assert!(sources.0.len() > 200);
        sources
    }

    fn add_folder(&mut self, folder: &Path, module: &[String]) {
        for path in folder
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let inner = [module, &[name.to_owned()]].concat();
            if path.is_dir() {
                self.add_folder(&path, &inner);
            } else if path.extension().unwrap() == "rs" && !["main", "tests"].contains(&name) {
                let text = read_to_string(&path).unwrap();
                let is_folder = ["mod", "lib"].contains(&name);
                let mut file = SourceFile {
                    is_folder,
                    names_spargebra: text.contains("spargebra::"),
                    ..SourceFile::default()
                };
                file.visit_file(&syn::parse_file(&text).unwrap());
                self.0
                    .insert(if is_folder { module.to_vec() } else { inner }, file);
            }
        }
    }

    /// The module that defines what a path names, as it is written in `module`. `None` for what is not ours.
    fn resolve(&self, module: &[String], path: &[String]) -> Option<Segments> {
        let (first, rest) = path.split_first()?;
        match first.as_str() {
            "crate" | "sparule" => self.look_up(&[], rest),
            "super" if rest.first().is_some_and(|next| next == "super") => {
                self.resolve(&module[..module.len() - 1], rest)
            }
            "super" => self.look_up(&module[..module.len() - 1], rest),
            "self" => self.look_up(module, rest),
            _ => self.look_up(module, path),
        }
    }

    fn look_up(&self, module: &[String], path: &[String]) -> Option<Segments> {
        let file = &self.0[module];
        let Some((name, rest)) = path.split_first() else {
            return (!file.is_folder).then(|| module.to_vec());
        };
        let child = [module, std::slice::from_ref(name)].concat();
        let import = file
            .imports
            .get(name)
            .filter(|import| import.as_slice() != std::slice::from_ref(name));
        // A function may have the name of the module that it is in.
        if self.0.contains_key(&child) && (!rest.is_empty() || import.is_none()) {
            self.look_up(&child, rest)
        } else if let Some(import) = import.filter(|_| !file.definitions.contains(name)) {
            // What `algebra` takes from spargebra is its own to everyone else.
            self.resolve(module, &[import, rest].concat())
                .or_else(|| (import[0] == "spargebra").then(|| module.to_vec()))
        } else {
            // A macro may define it.
            (file.definitions.contains(name)
                || !file.is_folder && name.starts_with(char::is_uppercase))
            .then(|| module.to_vec())
        }
    }

    /// Each file, with each other file that defines something which it uses.
    fn imports(&self) -> BTreeSet<(&Segments, Segments)> {
        let mut imports = BTreeSet::new();
        for (module, file) in self.0.iter().filter(|(module, _)| !module.is_empty()) {
            let targets = file
                .mentions
                .iter()
                .filter_map(|path| self.resolve(module, path));
            imports.extend(
                targets
                    .filter(|target| target != module)
                    .map(|target| (module, target)),
            );
        }
        assert!(imports.len() > 1000);
        imports
    }
}

/// The modules of the table in their order, each with those that it may import.
fn table() -> Vec<(String, Vec<String>)> {
    let page = read_to_string(root().join("docs/architecture.md")).unwrap();
    let rows = page
        .lines()
        .skip_while(|line| !line.starts_with("| Module |"))
        .skip(2)
        .take_while(|line| line.starts_with('|'));
    let names = |cell: &str| Vec::from_iter(cell.split('`').skip(1).step_by(2).map(String::from));
    let mut table: Vec<(String, Vec<String>)> = Vec::new();
    for row in rows {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let above: Vec<_> = table.iter().map(|(module, _)| module.clone()).collect();
        let allowed = if cells[3] == "those above" {
            above.clone()
        } else {
            names(cells[3])
        };
        assert!(
            allowed.iter().all(|module| above.contains(module)),
            "{row} names a later module"
        );
        table.push((names(cells[1]).remove(0), allowed));
    }
    table
}

#[test]
fn each_module_imports_only_what_its_row_names() {
    let table = BTreeMap::from_iter(table());
    let sources = Sources::read();
    let mut faults = Vec::new();
    // The command reaches all through the public API, which the next test sees to.
    for (module, target) in sources
        .imports()
        .into_iter()
        .filter(|(module, target)| module[0] != target[0] && module[0] != "cli")
    {
        let is_foundation = |module: &Segments| FOUNDATIONS.contains(&module[0].as_str());
        if !(table[&module[0]].contains(&target[0])
            || is_foundation(&target) && !is_foundation(module))
        {
            faults.push(format!(
                "{} imports {}",
                module.join("::"),
                target.join("::")
            ));
        }
    }
    assert_eq!(faults, Vec::<String>::new());
}

#[test]
fn the_command_names_only_the_public_api() {
    let sources = Sources::read();
    let exported = &sources.0[&Vec::new()].imports;
    let public_modules = ["explanation", "outline", "proof", "shacl", "shex", "sql"];
    for (module, file) in sources
        .0
        .iter()
        .filter(|(module, _)| module.first().is_some_and(|first| first == "cli"))
    {
        for path in file
            .mentions
            .iter()
            .filter(|path| ["sparule", "crate"].contains(&path[0].as_str()) && path.len() > 1)
        {
            let name = path[1].as_str();
            assert!(
                name == "cli" || exported.contains_key(name) || public_modules.contains(&name),
                "{module:?} uses {path:?}"
            );
        }
    }
}

#[test]
fn backends_do_not_import_one_another() {
    let sources = Sources::read();
    let backend_of = |module: &Segments| {
        module
            .get(1)
            .filter(|name| {
                module[0] == "backend" && ["endpoint", "memory", "store"].contains(&name.as_str())
            })
            .cloned()
    };
    for (module, target) in sources.imports() {
        if let (Some(importer), Some(imported)) = (backend_of(module), backend_of(&target)) {
            assert_eq!(importer, imported, "{module:?} imports {target:?}");
        }
    }
}

#[test]
fn no_files_import_one_another_in_a_circle() {
    let sources = Sources::read();
    let mut graph = DiGraph::new();
    let nodes: BTreeMap<_, _> = sources
        .0
        .keys()
        .map(|module| (module, graph.add_node(module.join("::"))))
        .collect();
    for (module, target) in sources.imports() {
        graph.add_edge(nodes[module], nodes[&target], ());
    }
    let components = petgraph::algo::kosaraju_scc(&graph)
        .into_iter()
        .filter(|files| files.len() > 1);
    let circles: Vec<Vec<_>> = components
        .map(|files| files.into_iter().map(|file| &graph[file]).collect())
        .collect();
    assert!(circles.is_empty(), "{circles:?}");
}

#[test]
fn few_files_name_spargebra() {
    let sources = Sources::read();
    let files: Vec<_> = sources
        .0
        .iter()
        .filter(|(_, file)| file.names_spargebra)
        .map(|(module, _)| module)
        .collect();
    assert!((1..=12).contains(&files.len()), "{files:?}");
}
