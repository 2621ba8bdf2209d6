package stats

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

var bothLevels = trace.Options{Level: trace.BothLevels}

func sample(t testing.TB, name string) []trace.Event {
	return tracetest.Decode(tracetest.Records(t, tracetest.Path(name)), bothLevels)
}

func collect(c *Collector, events []trace.Event) *Collector {
	for i := range events {
		c.Add(&events[i])
	}
	return c
}

func reportOf(inputs ...[]trace.Event) *Report {
	sum := NewSum()
	for _, events := range inputs {
		sum.Add(collect(NewCollector(), events))
	}
	return sum.Report()
}

// exchange is a hex trace of one APDU at APDU level. Its times are in microseconds.
func exchange(seq, start, end int, command, response string) string {
	return fmt.Sprintf("%.6f > 6F %02X000000 00 %02X 000000 %s\n%.6f < 80 %02X000000 00 %02X 000000 %s\n",
		float64(start)/1e6, len(command)/2, byte(seq), command, float64(end)/1e6, len(response)/2, byte(seq), response)
}

func textEvents(t *testing.T, text string) []trace.Event {
	return tracetest.Decode(tracetest.Text(t, text), bothLevels)
}

func TestCountsAgreeWithTheTruth(t *testing.T) {
	for _, name := range []string{"twin-t1-faults", "twin-t1-faults.usb-split", "simpro-t1crc-faults", "twin-t1-resync", "twin-t0", "usb-token-extended"} {
		name = "pcaps/" + name + ".pcap"
		truth, r := tracetest.TruthOf(t, tracetest.Path(name)), reportOf(sample(t, name))
		want, got := map[string]int{}, map[string]int{}
		for _, apdu := range truth.APDUs {
			want[apdu.Response[len(apdu.Response)-4:]]++
		}
		for _, sw := range r.StatusWords {
			got[sw.SW] = sw.Count
		}
		if r.APDUs != len(truth.APDUs) || !maps.Equal(got, want) {
			t.Errorf("%s: %d APDUs with %v, want %d with %v", name, r.APDUs, got, len(truth.APDUs), want)
		}
		t1 := r.Retries.T1
		for fault, count := range map[string]int{"parity": t1.Lost, "reject": t1.Repeated, "wtx": t1.WTX, "resync": t1.Resynchs, "busy": r.Retries.TimeExtensions} {
			if count != truth.Faults[fault] {
				t.Errorf("%s: counted %d for %s, want %d", name, count, fault, truth.Faults[fault])
			}
		}
	}
}

func TestGemCoreRetries(t *testing.T) {
	const name = "pcaps/gempc410-t0-faults.pcap"
	want := tracetest.TruthOf(t, tracetest.Path(name)).Faults["reject"]
	if got := reportOf(sample(t, name)).Retries.GBP; got.AskedAgain != want || got.Repeated != want {
		t.Errorf("got %+v, want %d of each", got, want)
	}
	if got := reportOf(sample(t, "faults/tlp224-bad-lrc.hex")).Retries.NAKs; got != 1 {
		t.Errorf("counted %d NACKs", got)
	}
}

func TestLatency(t *testing.T) {
	var text string
	for i := 1; i <= 100; i++ {
		text += exchange(i, i*1e6, i*1e6+i*1000, "00B0000001", "009000")
	}
	r := reportOf(textEvents(t, text))
	const ms = Seconds(time.Millisecond)
	if want := (Latency{100, ms, 50 * ms, 90 * ms, 95 * ms, 99 * ms, 100 * ms, true}); *r.Latency != want || *r.Commands[0].Latency != want {
		t.Errorf("got %+v and %+v", r.Latency, r.Commands[0].Latency)
	}
	want := []Bin{{ms, 3 * ms, 2}, {3 * ms, 10 * ms, 7}, {10 * ms, 30 * ms, 20}, {30 * ms, 100 * ms, 70}, {100 * ms, 300 * ms, 1}}
	if !slices.Equal(r.Histogram, want) {
		t.Errorf("got %v", r.Histogram)
	}
}

func TestInputsAddUp(t *testing.T) {
	events := sample(t, "pcaps/simpro-t1crc-faults.pcap")
	got, want := reportOf(events, events), reportOf(slices.Concat(events, events))
	want.Inputs, want.Duration = 2, 2*want.Duration
	if got.Text(false) != want.Text(false) {
		t.Errorf("got\n%s\nwant\n%s", got.Text(false), want.Text(false))
	}
}

func TestAStatusWordThatMeansSeveralThings(t *testing.T) {
	verify := textEvents(t, exchange(0, 0, 1, "002000800131", "63C2"))
	update := textEvents(t, exchange(1, 0, 1, "00D600000131", "63C2"))
	if got := reportOf(verify).StatusWords[0].Meaning; !strings.Contains(got, "PIN") {
		t.Errorf("after VERIFY it means %q", got)
	}
	for _, r := range []*Report{reportOf(verify, update), reportOf(slices.Concat(verify, update))} {
		if got := r.StatusWords[0].Meaning; got == "" || strings.Contains(got, "PIN") {
			t.Errorf("after two commands it means %q", got)
		}
	}
}

func TestAFullTableSaysSo(t *testing.T) {
	var text strings.Builder
	for i := range maxStatusWords + 5 {
		text.WriteString(exchange(i, 2*i, 2*i+1, "00B0000001", fmt.Sprintf("%04X", 0x9000+i)))
	}
	r := reportOf(textEvents(t, text.String()))
	if want := []Overflow{{"status words", maxStatusWords, 5}}; !slices.Equal(r.Overflows, want) || r.APDUs != maxStatusWords+5 {
		t.Errorf("%d APDUs, overflows %v", r.APDUs, r.Overflows)
	}
	if !strings.Contains(r.Text(false), "limit of 1024 rows") {
		t.Error("the text does not name the limit")
	}
}

func TestAddDoesNotAllocate(t *testing.T) {
	events := textEvents(t, exchange(0, 0, 1, "00A4000C023F00", "6A82")+exchange(1, 2, 3, "805A000000", "9000"))
	c := NewCollector()
	for range 2000 {
		collect(c, events)
	}
	if n := testing.AllocsPerRun(100, func() { collect(c, events) }); n != 0 {
		t.Errorf("Add allocates %v times", n)
	}
}

func BenchmarkAdd(b *testing.B) {
	events, c := sample(b, "pcaps/twin-t1-faults.pcap"), NewCollector()
	for i := 0; b.Loop(); i++ {
		c.Add(&events[i%len(events)])
	}
}
