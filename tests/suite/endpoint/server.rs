//! A SPARQL server on loopback, over an Oxigraph store, behind a layer that can spoil any request.

use sparule::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use sparule::oxigraph::sparql::{QueryResults, SparqlEvaluator};
use sparule::oxigraph::store::Store;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

#[derive(Clone, Debug)]
pub struct Request {
    /// The request line and the headers, with their names in lower case.
    pub head: String,
    pub is_update: bool,
    pub text: String,
}

#[derive(Clone)]
pub enum Behaviour {
    Honest,
    /// Answers with this status, headers and body, and does nothing.
    Reply(u16, String, String),
    /// Carries the request out, and closes the connection without an answer.
    Drop,
    /// Carries the request out, and sends half of the answer that it announces.
    Truncate,
}

pub fn status(code: u16, body: &str) -> Behaviour {
    Behaviour::Reply(code, String::new(), body.into())
}

pub struct Server {
    pub url: String,
    pub store: Store,
    log: Arc<Mutex<Vec<Request>>>,
}

#[derive(Default)]
pub struct Options {
    pub tls: Option<Arc<rustls::ServerConfig>>,
    pub default_graph_is_union: bool,
}

impl Server {
    /// `behave` gets the number of the request, counted from 0.
    pub fn start(trig: &str, behave: impl FnMut(usize, &Request) -> Behaviour + Send + 'static) -> Self {
        Self::with_options(trig, Options::default(), behave)
    }

    pub fn with_options(
        trig: &str,
        options: Options,
        mut behave: impl FnMut(usize, &Request) -> Behaviour + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let scheme = if options.tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}/sparql", listener.local_addr().unwrap());
        let server = Self { url, store: crate::library::store(trig), log: Arc::default() };
        let (store, log) = (server.store.clone(), Arc::clone(&server.log));
        let mut answer = move |request: Request| {
            let number = log.lock().unwrap().len();
            log.lock().unwrap().push(request.clone());
            respond(&store, &request, behave(number, &request), options.default_graph_is_union)
        };
        std::thread::spawn(move || {
            for socket in listener.incoming().map(Result::unwrap) {
                match &options.tls {
                    Some(config) => serve(
                        rustls::StreamOwned::new(rustls::ServerConnection::new(config.clone()).unwrap(), socket),
                        &mut answer,
                    ),
                    None => serve(socket, &mut answer),
                };
            }
        });
        server
    }

    pub fn requests(&self) -> Vec<Request> {
        self.log.lock().unwrap().clone()
    }
}

fn serve(stream: impl Read + Write, answer: &mut impl FnMut(Request) -> String) -> Option<()> {
    let mut stream = BufReader::new(stream);
    let mut head = String::new();
    while stream.read_line(&mut head).ok()? > 2 {}
    let mut body = vec![0; head.lines().find_map(|line| line.strip_prefix("content-length: "))?.parse().ok()?];
    stream.read_exact(&mut body).ok()?;
    let (field, text) = url::form_urlencoded::parse(&body).next()?;
    stream
        .get_mut()
        .write_all(answer(Request { head, is_update: field == "update", text: text.into() }).as_bytes())
        .ok()?;
    stream.get_mut().flush().ok()
}

fn respond(store: &Store, request: &Request, behaviour: Behaviour, is_union: bool) -> String {
    let http = |code, headers: &str, body: &str| {
        format!("HTTP/1.1 {code} X\r\n{headers}Connection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len())
    };
    if let Behaviour::Reply(code, headers, body) = &behaviour {
        return http(*code, headers, body);
    }
    let body = execute(store, request, is_union);
    let whole = http(200, "", &body);
    match behaviour {
        Behaviour::Drop => String::new(),
        Behaviour::Truncate => whole[..whole.len() - body.len() / 2].into(),
        _ => whole,
    }
}

fn execute(store: &Store, request: &Request, is_union: bool) -> String {
    if request.is_update {
        let mut update =
            SparqlEvaluator::new().parse_update(&request.text).unwrap_or_else(|e| panic!("{e} in {}", request.text));
        update.using_datasets_mut().filter(|_| is_union).for_each(|dataset| dataset.set_default_graph_as_union());
        update.on_store(store).execute().unwrap();
        return "done".into();
    }
    let mut query = SparqlEvaluator::new().parse_query(&request.text).unwrap();
    if is_union {
        query.dataset_mut().set_default_graph_as_union();
    }
    let QueryResults::Solutions(solutions) = query.on_store(store).execute().unwrap() else {
        panic!("{}", request.text)
    };
    let serializer = QueryResultsSerializer::from_format(QueryResultsFormat::Json);
    let mut writer = serializer.serialize_solutions_to_writer(Vec::new(), solutions.variables().to_vec()).unwrap();
    solutions.for_each(|solution| writer.serialize(&solution.unwrap()).unwrap());
    String::from_utf8(writer.finish().unwrap()).unwrap()
}
