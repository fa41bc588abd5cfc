//! The proxy variables, with the meaning that curl gives them.
//!
//! ureq's own reading takes `https_proxy` for plain HTTP too, and goes round a proxy that it cannot use.

use super::secrets::Secrets;
use crate::diagnostic::{Error, Result};
use std::net::IpAddr;
use ureq::Proxy;
use url::{Host, Url};

const DEFAULT_PORT: u16 = 1080;

/// The proxy for a URL, and the variable that names it.
pub fn for_url(
    url: &Url,
    variable: impl Fn(&str) -> Option<String>,
    secrets: &mut Secrets,
) -> Result<Option<(&'static str, Proxy)>> {
    let first_set = |names: &[&'static str]| {
        names
            .iter()
            .find_map(|&name| Some((name, variable(name).filter(|value| !value.is_empty())?)))
    };
    if first_set(&["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| is_listed(url, &list)) {
        return Ok(None);
    }
    // `HTTP_PROXY` does not count, since a request to a CGI program can set it.
    let for_scheme: &[_] = if url.scheme() == "https" {
        &["https_proxy", "HTTPS_PROXY"]
    } else {
        &["http_proxy"]
    };
    let Some((name, value)) =
        first_set(for_scheme).or_else(|| first_set(&["all_proxy", "ALL_PROXY"]))
    else {
        return Ok(None);
    };

    let unusable = || {
        Error::usage(format!(
            "`{name}` is not the URL of an HTTP or HTTPS proxy: change or unset it"
        ))
    };
    let text = if value.contains("://") {
        value
    } else {
        format!("http://{value}")
    };
    let mut address = Url::parse(&text)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"))
        .ok_or_else(unusable)?;
    // `Url` drops a port that is the scheme's own, so only the text tells whether 80 was asked for.
    if address.scheme() == "http"
        && address.port().is_none()
        && !text.trim_end_matches('/').ends_with(":80")
    {
        address
            .set_port(Some(DEFAULT_PORT))
            .map_err(|()| unusable())?;
    }
    secrets.add_url(&address);
    Ok(Some((
        name,
        Proxy::new(address.as_str()).map_err(|_| unusable())?,
    )))
}

/// A name also stands for the names below it, and an address may have the length of a prefix.
fn is_listed(url: &Url, list: &str) -> bool {
    let mut entries = list.split([',', ' ']).filter(|entry| !entry.is_empty());
    list == "*" || entries.any(|entry| covers_host(entry, url))
}

fn covers_host(entry: &str, url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => {
            let name = name.trim_end_matches('.');
            let entry = entry.trim_matches('.').to_ascii_lowercase();
            name.strip_suffix(&entry)
                .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
        }
        Some(Host::Ipv4(address)) => is_in_network(address.into(), entry),
        Some(Host::Ipv6(address)) => is_in_network(address.into(), entry),
        None => false,
    }
}

fn is_in_network(address: IpAddr, entry: &str) -> bool {
    let (network, length) = entry
        .split_once('/')
        .map_or((entry, None), |(network, length)| (network, Some(length)));
    let (shared_bits, bits) = match (address, network.trim_matches(['[', ']']).parse()) {
        (IpAddr::V4(host), Ok(IpAddr::V4(other))) => {
            ((host.to_bits() ^ other.to_bits()).leading_zeros(), 32)
        }
        (IpAddr::V6(host), Ok(IpAddr::V6(other))) => {
            ((host.to_bits() ^ other.to_bits()).leading_zeros(), 128)
        }
        _ => return false,
    };
    length
        .map_or(Ok(bits), str::parse)
        .is_ok_and(|length| shared_bits >= length)
}

#[test]
fn the_variables_mean_what_they_do_to_curl() {
    for (url, variables, expected) in [
        (
            "http://db.example/",
            "http_proxy=p:1 https_proxy=q:2 all_proxy=r:3",
            Some("p:1"),
        ),
        (
            "https://db.example/",
            "http_proxy=p:1 HTTPS_PROXY=q:2 all_proxy=r:3",
            Some("q:2"),
        ),
        (
            "https://db.example/",
            "https_proxy=p:1 HTTPS_PROXY=q:2",
            Some("p:1"),
        ),
        ("http://db.example/", "HTTP_PROXY=p:1 https_proxy=q:2", None),
        (
            "http://db.example/",
            "http_proxy= ALL_PROXY=http://r",
            Some("r:1080"),
        ),
        (
            "http://db.example/",
            "http_proxy=http://p:80/",
            Some("p:80"),
        ),
        ("http://localhost/", "http_proxy=p:1", Some("p:1")),
        ("http://db.example/", "http_proxy=p:1 no_proxy=*", None),
        (
            "http://db.example/",
            "http_proxy=p:1 NO_PROXY=other,.EXAMPLE",
            None,
        ),
        (
            "http://db.example/",
            "http_proxy=p:1 no_proxy=example",
            None,
        ),
        (
            "http://db.example/",
            "http_proxy=p:1 no_proxy=b.example NO_PROXY=*",
            Some("p:1"),
        ),
        (
            "http://127.0.0.2/",
            "http_proxy=p:1 no_proxy=127.0.0.0/8",
            None,
        ),
        (
            "http://127.0.0.2/",
            "http_proxy=p:1 no_proxy=127.0.0.1",
            Some("p:1"),
        ),
        ("http://[::1]/", "http_proxy=p:1 no_proxy=::1", None),
    ] {
        let variable = |name: &str| {
            variables
                .split(' ')
                .find_map(|pair| Some(pair.strip_prefix(name)?.strip_prefix('=')?.to_owned()))
        };
        let found = for_url(&Url::parse(url).unwrap(), variable, &mut Secrets::default()).unwrap();
        let found = found.map(|(_, proxy)| format!("{}:{}", proxy.host(), proxy.port()));
        assert_eq!(found.as_deref(), expected, "{url} with {variables}");
    }
}
