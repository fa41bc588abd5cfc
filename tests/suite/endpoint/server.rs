//! A SPARQL server on loopback, over an Oxigraph store, behind a layer that can spoil any request.

use sparule::Endpoint;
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
    pub body: String,
    pub is_update: bool,
    pub text: String,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.head
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    /// Whether it runs rules of the test, which all have `?x`.
    pub fn is_rule(&self) -> bool {
        self.text.contains("?x")
    }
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
    /// Acknowledges an update, and carries it out only after so many more requests.
    Delay(usize),
    /// Carries an update out, and again after so many more requests.
    Repeat(usize),
    /// Answers a query from the store as it was before the last update.
    Stale,
    /// Carries out the first so many operations of an update, and fails.
    Halt(usize),
}

pub fn status(code: u16, body: &str) -> Behaviour {
    Behaviour::Reply(code, String::new(), body.into())
}

pub struct Server {
    pub url: String,
    pub store: Store,
    log: Arc<Mutex<Vec<Request>>>,
    backend: Arc<Mutex<Backend>>,
}

#[derive(Clone, Default)]
pub struct Options {
    pub tls: Option<Arc<rustls::ServerConfig>>,
    pub default_graph_is_union: bool,
    /// The URLs for queries and for updates of a real server, to use in place of the store.
    pub relay: Option<[String; 2]>,
    pub has_replica: bool,
    /// Changes the text of each request, to give the store a fault.
    pub quirk: Option<fn(&str) -> String>,
    /// The triples after which it ends an answer in silence.
    pub most_triples: Option<usize>,
    pub answers_in_xml: bool,
}

impl Server {
    /// `behave` gets the number of the request, counted from 0.
    pub fn start(
        trig: &str,
        behave: impl FnMut(usize, &Request) -> Behaviour + Send + 'static,
    ) -> Self {
        Self::with_options(trig, Options::default(), behave)
    }

    pub fn with_options(
        trig: &str,
        options: Options,
        mut behave: impl FnMut(usize, &Request) -> Behaviour + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let scheme = if options.tls.is_some() {
            "https"
        } else {
            "http"
        };
        let url = format!("{scheme}://{}/sparql", listener.local_addr().unwrap());
        let store = crate::library::store(trig);
        let backend = Backend {
            store: store.clone(),
            replica: None,
            late: Vec::new(),
            options: options.clone(),
        };
        let server = Self {
            url,
            store,
            log: Arc::default(),
            backend: Arc::new(Mutex::new(backend)),
        };
        let backend = Arc::clone(&server.backend);
        let log = Arc::clone(&server.log);
        let mut answer = move |request: Request| {
            let number = log.lock().unwrap().len();
            log.lock().unwrap().push(request.clone());
            let behaviour = behave(number, &request);
            backend.lock().unwrap().respond(number, request, behaviour)
        };
        std::thread::spawn(move || {
            for socket in listener.incoming().map(Result::unwrap) {
                match &options.tls {
                    Some(config) => serve(
                        rustls::StreamOwned::new(
                            rustls::ServerConnection::new(config.clone()).unwrap(),
                            socket,
                        ),
                        &mut answer,
                    ),
                    None => serve(socket, &mut answer),
                };
            }
        });
        server
    }

    pub fn endpoint(&self) -> Endpoint {
        Endpoint::new(&self.url).unwrap().without_proxy()
    }

    /// Carries out the updates that are still waiting.
    pub fn settle(&self) {
        self.backend.lock().unwrap().catch_up(usize::MAX);
    }

    pub fn requests(&self) -> Vec<Request> {
        self.log.lock().unwrap().clone()
    }
}

fn serve(stream: impl Read + Write, answer: &mut impl FnMut(Request) -> String) -> Option<()> {
    let mut stream = BufReader::new(stream);
    let mut head = String::new();
    while stream.read_line(&mut head).ok()? > 2 {}
    // As a proxy, it tunnels to itself.
    if head.starts_with("CONNECT") {
        stream.get_mut().write_all(b"HTTP/1.1 200 X\r\n\r\n").ok()?;
        while stream.read_line(&mut head).ok()? > 2 {}
    }
    let length = head
        .lines()
        .find_map(|line| line.strip_prefix("content-length: "));
    let mut body = vec![0; length.unwrap_or("0").parse().ok()?];
    stream.read_exact(&mut body).ok()?;
    let body = String::from_utf8(body).ok()?;
    let (field, text) = match head
        .lines()
        .find_map(|line| line.strip_prefix("content-type: application/sparql-"))
    {
        Some(field) => (field.into(), body.as_str().into()),
        None => url::form_urlencoded::parse(body.as_bytes())
            .next()
            .unwrap_or_default(),
    };
    let request = Request {
        is_update: field == "update",
        text: text.into(),
        head: head.clone(),
        body: body.clone(),
    };
    stream
        .get_mut()
        .write_all(answer(request).as_bytes())
        .ok()?;
    stream.get_mut().flush().ok()
}

struct Backend {
    store: Store,
    replica: Option<Store>,
    /// Updates, each with the number of the request before which it is due.
    late: Vec<(usize, Request)>,
    options: Options,
}

impl Backend {
    fn respond(&mut self, number: usize, request: Request, behaviour: Behaviour) -> String {
        let http = |code, headers: &str, body: &str| {
            format!(
                "HTTP/1.1 {code} X\r\n{headers}Connection: close\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            )
        };
        self.catch_up(number);
        let body = match (&behaviour, &self.replica) {
            (Behaviour::Reply(code, headers, body), _) => return http(*code, headers, body),
            (Behaviour::Halt(operations), _) => {
                let text = Vec::from_iter(request.text.split("\n;\n").take(*operations)).join(";");
                self.execute(&Request { text, ..request });
                return http(500, "", "halted");
            }
            (Behaviour::Delay(_), _) if request.is_update => String::new(),
            (Behaviour::Stale, Some(replica)) if !request.is_update => {
                execute(replica, &request, &Options::default())
            }
            _ => self.execute(&request),
        };
        let whole = http(200, "", &body);
        match behaviour {
            Behaviour::Drop => return String::new(),
            Behaviour::Truncate => return whole[..whole.len() - body.len() / 2].into(),
            Behaviour::Delay(after) | Behaviour::Repeat(after) if request.is_update => {
                self.late.push((number + after + 1, request));
            }
            _ => (),
        }
        whole
    }

    fn catch_up(&mut self, number: usize) {
        for (_, request) in self
            .late
            .extract_if(.., |(due, _)| *due <= number)
            .collect::<Vec<_>>()
        {
            self.execute(&request);
        }
    }

    fn execute(&mut self, request: &Request) -> String {
        if let Some([query_url, update_url]) = &self.options.relay {
            let (url, field) = if request.is_update {
                (update_url, "update")
            } else {
                (query_url, "query")
            };
            return post(
                url,
                field,
                &request.text,
                "application/sparql-results+json, */*;q=0.1",
            );
        }
        if self.options.has_replica && request.is_update {
            let replica = self.replica.insert(Store::new().unwrap());
            replica
                .extend(self.store.iter().map(Result::unwrap))
                .unwrap();
        }
        let text = self
            .options
            .quirk
            .map_or(request.text.clone(), |quirk| quirk(&request.text));
        execute(
            &self.store,
            &Request {
                text,
                ..request.clone()
            },
            &self.options,
        )
    }
}

pub fn post(url: &str, field: &str, text: &str, accept: &str) -> String {
    let agent = ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false)
        .build()
        .new_agent();
    let mut reply = agent
        .post(url)
        .header("Accept", accept)
        .send_form([(field, text)])
        .unwrap();
    let body = reply.body_mut().read_to_string().unwrap();
    assert!(reply.status().is_success(), "{text}\n{body}");
    body
}

fn execute(store: &Store, request: &Request, options: &Options) -> String {
    let is_union = options.default_graph_is_union;
    if request.is_update {
        let mut update = SparqlEvaluator::new()
            .parse_update(&request.text)
            .unwrap_or_else(|e| panic!("{e} in {}", request.text));
        for dataset in update.using_datasets_mut().filter(|_| is_union) {
            dataset.set_default_graph_as_union();
        }
        update.on_store(store).execute().unwrap();
        return "done".into();
    }
    let mut query = SparqlEvaluator::new().parse_query(&request.text).unwrap();
    if is_union {
        query.dataset_mut().set_default_graph_as_union();
    }
    let solutions = match query.on_store(store).execute().unwrap() {
        QueryResults::Solutions(solutions) => solutions,
        QueryResults::Graph(triples) => {
            let lines = triples.take(options.most_triples.unwrap_or(usize::MAX));
            return lines
                .map(|triple| format!("{} .\n", triple.unwrap()))
                .collect();
        }
        QueryResults::Boolean(_) => panic!("{}", request.text),
    };
    let format = if options.answers_in_xml {
        QueryResultsFormat::Xml
    } else {
        QueryResultsFormat::Json
    };
    let serializer = QueryResultsSerializer::from_format(format);
    let mut writer = serializer
        .serialize_solutions_to_writer(Vec::new(), solutions.variables().to_vec())
        .unwrap();
    for solution in solutions {
        writer.serialize(&solution.unwrap()).unwrap();
    }
    String::from_utf8(writer.finish().unwrap()).unwrap()
}
