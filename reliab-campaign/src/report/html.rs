//! One page that needs no other file and runs no script.

use super::{extra, interval, printable};
use crate::{Class, Error, Results, Run, Summary};

/// The most runs of one algorithm in one list.
const LISTED: usize = 200;

const KEY: &str = "A run is silently wrong if it gave an answer that the judge refused, and struck if it met \
                   at least one fault. Under each count is the 95% Wilson interval of its share of the struck \
                   runs. Extra work is that of the correct runs, beyond the fault-free run's. \
                   Runs with one seed draw the same random numbers, so an interval over several problems or \
                   models is narrower than it should be.";

fn escape(text: &str) -> String {
    html_escape::encode_quoted_attribute(&printable(text)).into_owned()
}

fn names<'a>(tag: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let cell = |name| format!("<{tag} class=\"name\">{}</{tag}>", escape(name));
    names.into_iter().map(cell).collect()
}

fn summaries<const N: usize>(columns: [&str; N], rows: &[([&str; N], Summary)]) -> String {
    let classes = Class::ALL.map(|class| format!("<th>{class}</th>")).concat();
    let mut table = format!(
        "<table><tr>{}<th>runs</th><th>struck</th>{classes}<th>extra work<small>median</small></th>\
         <th>extra work<small>most</small></th></tr>\n",
        names("th", columns)
    );
    for (row, summary) in rows {
        table += &format!(
            "<tr>{}<td>{}</td><td>{}</td>",
            names("td", *row),
            summary.runs,
            summary.struck
        );
        for class in Class::ALL {
            let count = summary.count(class);
            let mark = if class.is_bad() && count > 0 { " class=\"bad\"" } else { "" };
            table += &format!("<td{mark}>{count}");
            // The interval is that of the struck runs, and would not seem to fit the whole count.
            let struck = summary.struck_count(class);
            if struck < count {
                table += &format!("<small>{struck} of them struck</small>");
            }
            table += &format!("<small>{}</small></td>", interval(summary, class));
        }
        table += &format!(
            "<td>{}</td><td>{}</td></tr>\n",
            extra(summary.median_extra_work),
            extra(summary.most_extra_work)
        );
    }
    table + "</table>\n"
}

fn runs(runs: &[&Run]) -> String {
    let columns = ["algorithm", "problem", "faults", "seed", "steps", "outcome", "replay"];
    let mut table = format!("<table><tr>{}</tr>\n", names("th", columns));
    for run in runs {
        let (seed, steps) = (run.seed.to_string(), run.steps.to_string());
        let outcome = format!("{} {}", run.class, run.remark());
        let replay = run.replay.clone().or_else(|| run.log_file()).unwrap_or_default();
        let cells =
            names("td", [&*run.algorithm, &run.problem, &run.faults, &seed, &steps, &outcome]);
        table +=
            &format!("<tr>{cells}<td class=\"name\"><code>{}</code></td></tr>\n", escape(&replay));
    }
    table + "</table>\n"
}

/// `text`, in which code is between backticks.
fn paragraph(text: &str) -> String {
    let mark = |(index, part): (usize, &str)| match index % 2 {
        0 => part.into(),
        _ => format!("<code>{part}</code>"),
    };
    let text = escape(&text.replace('\n', " "));
    format!("<p>{}</p>\n", String::from_iter(text.split('`').enumerate().map(mark)))
}

fn folded(heading: &str, body: &str) -> String {
    format!("<details><summary>{}</summary>\n{body}</details>\n", escape(heading))
}

impl Results {
    /// The report as one self-contained page. It has pictures if the feature `plots` is on.
    pub fn html(&self) -> Result<String, Error> {
        let title = escape(&self.title);
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title><style>\n{}</style></head><body>\n<h1>{title}</h1>\n<p>{}</p>\n",
            include_str!("style.css"),
            self.overview()
        );
        page += &summaries(["algorithm"], &self.by_algorithm());
        page.extend(self.reach().map(paragraph));
        page += &format!("<p>{KEY}</p>\n");
        #[cfg(feature = "plots")]
        page.extend(self.pictures()?);
        let places = self.by_place();
        if !places.is_empty() {
            page += "<h2>By place</h2>\n<p>A run counts in each place where it had a flip.</p>\n";
            page += &summaries(["place"], &places);
        }
        page += "<h2>By fault model</h2>\n";
        page += &summaries(["algorithm", "faults"], &self.within_algorithms(Run::model));
        if self.runs.windows(2).any(|pair| pair[0].problem != pair[1].problem) {
            page += &folded(
                "By problem",
                &summaries(["algorithm", "problem"], &self.within_algorithms(|run| &run.problem)),
            );
            page += &folded(
                "By problem and fault model",
                &summaries(["algorithm", "problem", "faults"], &self.by_cell()),
            );
        }
        let unsolved = self.fault_free.iter().filter(|run| run.class != Class::Correct).count();
        page += &folded(
            &format!("With no faults: {unsolved} of {} not correct", self.fault_free.len()),
            &runs(&Vec::from_iter(&self.fault_free)),
        );
        let failed = self.runs.iter().filter(|run| run.class != Class::Correct);
        let mut lists = crate::results::group(failed, |run| (run.class, &run.algorithm));
        lists.sort_by_key(|((class, _), _)| !class.is_bad());
        for ((class, algorithm), list) in lists {
            let mut body = runs(&list[..list.len().min(LISTED)]);
            if list.len() > LISTED {
                body += &format!(
                    "<p>These are the first {LISTED}. The CSV and the JSON have them all.</p>\n"
                );
            }
            page += &folded(&format!("{algorithm}, {class}: {}", list.len()), &body);
        }
        Ok(page + "</body></html>\n")
    }
}
