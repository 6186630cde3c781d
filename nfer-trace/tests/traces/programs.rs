//! Lines in the styles of widely used programs, with made-up contents.

use nfer_trace::{Trace, TraceOptions};

/// In each, `{s}` is the second of 09:30 UTC on 1 March 2024, and `{e}` that time in seconds since 1970.
const READ: [(&str, &str); 47] = [
    (
        "Apache, access",
        r#"192.0.2.1 - - [01/Mar/2024:10:30:{s} +0100] "GET /2020-01-01T00:00:00Z HTTP/1.1" 200 5"#,
    ),
    ("Apache, errors", "[Fri Mar 01 09:30:{s}.000000 2024] [core:notice] [pid 7] ready"),
    ("auditd", "type=SYSCALL msg=audit({e}.000:31): arch=c000003e"),
    ("BIND", "01-Mar-2024 09:30:{s}.000 general: info: zone loaded"),
    ("Cassandra", "INFO  [main] 2024-03-01 09:30:{s},000 Server.java:1 - ready"),
    ("Cisco IOS", "000012: *Mar  1 10:30:{s}.000 CET: %SYS-5-CONFIG_I: configured"),
    ("ClickHouse", "2024.03.01 09:30:{s}.000000 [ 7 ] {} <Information> Application: ready"),
    ("CRI", "2024-03-01T09:30:{s}.000000000Z stdout F ready"),
    ("CUPS", "I [01/Mar/2024:09:30:{s} +0000] Listening"),
    ("daemontools", "@4000000065e1a0{h}00000000 ready"),
    ("Docker daemon", r#"time="2024-03-01T09:30:{s}.000000000Z" level=info msg=ready"#),
    ("Dovecot", "Mar 01 09:30:{s} imap-login: Info: Login"),
    ("Elasticsearch", "[2024-03-01T09:30:{s},000][INFO ][o.e.n.Node] started"),
    ("Envoy", "[2024-03-01 09:30:{s}.000][7][info][main] ready"),
    ("Erlang", "=INFO REPORT==== 1-Mar-2024::09:30:{s} ==="),
    ("Exim", "2024-03-01 09:30:{s} 1rfzAb-0001 <= a@example.org"),
    ("Gin", "[GIN] 2024/03/01 - 09:30:{s} | 200 | 1ms"),
    ("Go, time.String", "2024-03-01 10:30:{s} +0100 CET m=+0.1 ready"),
    ("Grafana", "logger=server t=2024-03-01T09:30:{s}Z level=info msg=ready"),
    ("HAProxy", "192.0.2.1:33317 [01/Mar/2024:09:30:{s}.000] www web/a 0/0/1/2/3 200"),
    ("IIS", "2024-03-01 09:30:{s} 192.0.2.1 GET / - 80"),
    ("Java logging", "Mar 01, 2024 9:30:{s} AM org.example.Main run"),
    ("JavaScript", "Fri Mar 01 2024 10:30:{s} GMT+0100 (Central European Standard Time) ready"),
    ("JVM", "[2024-03-01T09:30:{s}.000+0000][0.012s][info][gc] Using G1"),
    ("Kubernetes", "I0301 09:30:{s}.000000       1 server.go:7] ready"),
    ("lighttpd", "2024-03-01 09:30:{s}: (server.c.1) server started"),
    ("MariaDB", "2024-03-01  9:30:{s} 0 [Note] ready for connections"),
    ("MongoDB", r#"{"t":{"$date":"2024-03-01T09:30:{s}.000+00:00"},"s":"I","msg":"ready"}"#),
    ("MySQL, slow queries", "# Time: 2024-03-01T09:30:{s}.000000Z"),
    ("Nagios", "[{e}] SERVICE ALERT: web;HTTP;OK"),
    ("nginx, errors", "2024/03/01 09:30:{s} [notice] 7#7: start worker"),
    ("OpenVPN", "Fri Mar  1 09:30:{s} 2024 Initialization Sequence Completed"),
    ("PHP-FPM", "[01-Mar-2024 09:30:{s} UTC] PHP Notice: ready"),
    ("PostgreSQL", "2024-03-01 06:30:{s}.000 -03 [7] LOG:  ready"),
    ("Prometheus", "ts=2024-03-01T09:30:{s}.000Z caller=main.go:1 level=info"),
    ("Redis", "7:M 01 Mar 2024 09:30:{s}.000 * Ready to accept connections"),
    ("RFC 5424", "<34>1 2024-03-01T09:30:{s}.000Z host app 7 - - ready"),
    ("RFC 3164", "<13>Mar  1 09:30:{s} host app: ready"),
    ("Ruby", "I, [2024-03-01T09:30:{s}.000000 #7]  INFO -- : ready"),
    ("Samba", "[2024/03/01 09:30:{s}.000000,  0] server.c:1(main)"),
    ("sing-box", "+0800 2024-03-01 17:30:{s} INFO started"),
    ("Squid, access", "{e}.000     12 192.0.2.1 TCP_MISS/200 5 GET"),
    ("Squid, cache", "2024/03/01 09:30:{s} kid1| Ready to serve requests."),
    ("systemd", "Fri 2024-03-01 10:30:{s} CET host app[7]: ready"),
    ("Unbound", "[{e}] unbound[7:0] info: start of service"),
    ("WebLogic", "####<Mar 1, 2024 9:30:{s} AM UTC> <Notice> <Server> ready"),
    ("Zabbix", "     7:20240301:093{z}.000 server #0 started"),
];

/// Each with a part of the error.
const REFUSED: [(&str, &str); 6] = [
    ("[    {s}.000000] usb 1-1: new device", "time-format: s"),
    ("09:30:{s}.000 [main] INFO  ready", "%H:%M:%S%.f"),
    ("24/03/01 09:30:{s} INFO SparkContext: ready", "%y/%m/%d"),
    ("[3/1/24 9:30:{s}:000 UTC] 00000001 ready", "%m/%d/%y"),
    ("{e}000 ready", "time-format: ms"),
    ("2024-03-01 15:00:{s} IST ready", "timezone"),
];

fn read(line: &str) -> Result<Trace, nfer_trace::TraceError> {
    let at = |second: u64| {
        let parts = [
            ("{s}", format!("{second:02}")),
            ("{z}", format!("0{second:02}")),
            ("{e}", (1_709_285_400 + second).to_string()),
            ("{h}", format!("{:02x}", 0x22 + second)),
        ];
        parts.iter().fold(line.to_owned(), |line, (mark, text)| line.replace(mark, text)) + "\n"
    };
    let options = TraceOptions::default().year(2024).pattern("LINE", ".");
    Trace::parse("log", String::from_iter([10, 11, 12, 13].map(at)), &options)
}

#[test]
fn their_times_need_no_format() {
    for (program, line) in READ {
        let trace = read(line).unwrap_or_else(|error| panic!("{program}: {error}"));
        let seconds =
            Vec::from_iter(trace.intervals().map(|it| it.start() as i64 - 1_709_285_400_000));
        assert_eq!(
            (seconds, trace.warnings()),
            (vec![10_000, 11_000, 12_000, 13_000], &[][..]),
            "{program}"
        );
    }
}

#[test]
fn the_others_get_an_error_that_says_what_to_give() {
    for (line, advice) in REFUSED {
        let error = read(line).expect_err(line).to_string();
        assert!(error.contains(advice), "{error}");
    }
}
