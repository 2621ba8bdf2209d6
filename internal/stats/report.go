package stats

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ccidscope/ccidscope/internal/latency"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

// Seconds is a duration that JSON shows as a number of seconds.
type Seconds time.Duration

// MarshalJSON spells the seconds as every other command does.
func (s Seconds) MarshalJSON() ([]byte, error) {
	return report.AppendSeconds(nil, time.Duration(s)), nil
}

// Report is what a [Sum] has counted. Its JSON keys are a contract, and no list is ever null.
type Report struct {
	Totals
	Readers     []Reader     `json:"readers"`
	Cards       []Card       `json:"cards"`
	Commands    []Command    `json:"commands"`
	StatusWords []StatusWord `json:"status_words"`
	Retries     Retries      `json:"retries"`
	Findings    []Finding    `json:"findings"`
	// Latency and Histogram cover the whole APDUs that were answered.
	Latency   *Latency   `json:"latency,omitempty"`
	Histogram []Bin      `json:"histogram"`
	Overflows []Overflow `json:"overflows,omitempty"`
}

// Totals are sums over all inputs.
type Totals struct {
	Inputs   int `json:"inputs"`
	Messages int `json:"messages"`
	// Polling is how many of the messages brought no news.
	Polling    int     `json:"polling"`
	APDUs      int     `json:"apdus"`
	NoiseBytes int     `json:"noise_bytes"`
	Duration   Seconds `json:"duration,omitempty"`
}

// Reader is one reader on one link.
type Reader struct {
	Link      string `json:"link"`
	Name      string `json:"name,omitempty"`
	Firmware  string `json:"firmware,omitempty"`
	USBID     string `json:"usb_id,omitempty"`
	Transport string `json:"transport,omitempty"`
	Exchange  string `json:"exchange,omitempty"`
	Evidence  string `json:"evidence,omitempty"`
	Messages  int    `json:"messages"`
	APDUs     int    `json:"apdus"`

	description string
}

// Card is all the cards that gave one ATR.
type Card struct {
	ATR     string `json:"atr"`
	Summary string `json:"summary"`
	// Names come from the list of pcsc-tools, where it is installed.
	Names  []string `json:"names"`
	Resets int      `json:"resets"`
}

// Command is all the exchanges of one name and kind.
type Command struct {
	Name       string   `json:"name"`
	Kind       string   `json:"kind"`
	Count      int      `json:"count"`
	Not9000    int      `json:"not_9000"`
	Unanswered int      `json:"unanswered"`
	Latency    *Latency `json:"latency,omitempty"`
}

// StatusWord is how often the cards gave one status.
type StatusWord struct {
	SW      string `json:"sw"`
	Meaning string `json:"meaning"`
	Count   int    `json:"count"`
}

// Finding is how often a rule was reported at one severity.
type Finding struct {
	ID       string `json:"id"`
	Severity string `json:"severity"`
	Count    int    `json:"count"`
}

// Latency sums up Count times from command to answer. Unless it is Exact, percentiles are within 0.8%.
type Latency struct {
	Count int     `json:"count"`
	Min   Seconds `json:"min"`
	P50   Seconds `json:"p50"`
	P90   Seconds `json:"p90"`
	P95   Seconds `json:"p95"`
	P99   Seconds `json:"p99"`
	Max   Seconds `json:"max"`
	Exact bool    `json:"exact"`
}

// Bin counts the latencies of at least From and less than Below, which is 0 where there is no bound.
type Bin struct {
	From  Seconds `json:"from"`
	Below Seconds `json:"below,omitempty"`
	Count int     `json:"count"`
}

// Overflow says that a table reached its limit, and how many entries it left out after that.
type Overflow struct {
	Table   string `json:"table"`
	Limit   int    `json:"limit"`
	Dropped int    `json:"dropped"`
}

// binEdges are the same for every trace, so that two histograms can be compared by eye.
var binEdges = [...]time.Duration{
	100 * time.Microsecond, 300 * time.Microsecond, time.Millisecond, 3 * time.Millisecond,
	10 * time.Millisecond, 30 * time.Millisecond, 100 * time.Millisecond, 300 * time.Millisecond,
	time.Second, 3 * time.Second, 10 * time.Second,
}

func binOf(d time.Duration) (bin int) {
	for bin < len(binEdges) && d >= binEdges[bin] {
		bin++
	}
	return bin
}

// Report returns the statistics of all the inputs added. Its lists put the most frequent
// first, but for readers, which keep their order, and findings, where the gravest lead.
func (s *Sum) Report() *Report {
	r := &Report{
		Totals: s.totals, Retries: s.retries, Latency: summarise(&s.latency), Histogram: s.histogram(),
		Readers:     convert(s.readers.rows, (*readerRow).result),
		Cards:       convert(s.cards.rows, func(row *Card) Card { return *row }),
		Commands:    convert(s.commands.rows, (*commandRow).result),
		StatusWords: convert(s.statusWords.rows, func(row *StatusWord) StatusWord { return *row }),
	}
	slices.SortStableFunc(r.Cards, func(a, b Card) int { return b.Resets - a.Resets })
	slices.SortFunc(r.Commands, func(a, b Command) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), b.Count-a.Count, cmp.Compare(a.Name, b.Name))
	})
	slices.SortFunc(r.StatusWords, func(a, b StatusWord) int { return cmp.Or(b.Count-a.Count, cmp.Compare(a.SW, b.SW)) })
	findings := slices.SortedFunc(slices.Values(s.findings.rows), func(a, b *findingRow) int {
		return cmp.Or(cmp.Compare(b.severity, a.severity), b.count-a.count, cmp.Compare(a.id, b.id))
	})
	r.Findings = convert(findings, func(row *findingRow) Finding { return Finding{row.id, row.severity.String(), row.count} })
	for _, note := range [...]func([]Overflow) []Overflow{
		s.readers.noteOverflow, s.cards.noteOverflow,
		s.commands.noteOverflow, s.statusWords.noteOverflow, s.findings.noteOverflow,
	} {
		r.Overflows = note(r.Overflows)
	}
	return r
}

func convert[Row, Out any](rows []*Row, result func(*Row) Out) []Out {
	list := make([]Out, len(rows))
	for i, row := range rows {
		list[i] = result(row)
	}
	return list
}

func (row *readerRow) result() Reader {
	link := row.link
	r := Reader{
		Link: link.Name, Name: link.Reader, Firmware: link.Firmware, Transport: link.Transport.String(),
		Messages: row.messages, APDUs: row.apdus, description: report.DescribeLink(link),
	}
	if link.Vendor != 0 {
		r.USBID = fmt.Sprintf("%04x:%04x", link.Vendor, link.Product)
	}
	if link.Evidence != trace.NoEvidence {
		r.Exchange, r.Evidence = link.Exchange.String(), link.Evidence.String()
	}
	return r
}

func (row *commandRow) result() Command {
	command := row.Command
	command.Latency = summarise(&row.latency)
	return command
}

func summarise(h *latency.Histogram) *Latency {
	if h.Count() == 0 {
		return nil
	}
	at := func(q float64) Seconds { return Seconds(h.Quantile(q)) }
	return &Latency{h.Count(), at(0), at(0.5), at(0.9), at(0.95), at(0.99), at(1), h.Count() <= latency.ExactCount}
}

// histogram returns the bins from the first that is used to the last.
func (s *Sum) histogram() []Bin {
	bins := []Bin{}
	if s.latency.Count() == 0 {
		return bins
	}
	for i := binOf(s.latency.Quantile(0)); i <= binOf(s.latency.Quantile(1)); i++ {
		bin := Bin{Count: s.bins[i]}
		if i > 0 {
			bin.From = Seconds(binEdges[i-1])
		}
		if i < len(binEdges) {
			bin.Below = Seconds(binEdges[i])
		}
		bins = append(bins, bin)
	}
	return bins
}
