package diff

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/trace"
)

type apdu struct{ command, response []byte }

// edit is a difference, with the number of its APDU in the old conversation, or for an added one in the new.
type edit struct {
	change Change
	at     int
	field  string
}

// conversation draws APDUs from a number of different commands, each with its own answer.
func conversation(r *rand.Rand, count, commands int) []apdu {
	apdus := make([]apdu, count)
	for i := range apdus {
		n := uint32(r.IntN(commands))
		apdus[i] = apdu{binary.BigEndian.AppendUint32([]byte{0, 0x88, 0, 0, 4}, n), append(bytes.Repeat([]byte{0x10 + byte(n%16)}, 32), 0x90, 0)}
	}
	return apdus
}

// edited makes count edits, none next to another, so that each has one reading.
func edited(r *rand.Rand, old []apdu, count int) (new []apdu, edits []edit) {
	chosen := map[int]bool{}
	for _, slot := range r.Perm(len(old) / 3)[:count] {
		chosen[3*slot+1] = true
	}
	for i, a := range old {
		if chosen[i] {
			a = apdu{slices.Clone(a.command), slices.Clone(a.response)}
			switch r.IntN(5) {
			case 0:
				edits = append(edits, edit{Removed, i, ""})
				continue
			case 1:
				edits, new = append(edits, edit{Added, len(new), ""}), append(new, apdu{[]byte{0, 0xB0, 0, byte(i), 1}, []byte{1, 0x90, 0}})
			case 2:
				edits, a.response[32] = append(edits, edit{Changed, i, "apdu.sw"}), 0x62
			case 3:
				edits, a.response[r.IntN(32)] = append(edits, edit{Changed, i, "apdu.response"}), 0
			case 4:
				edits, a.command[5] = append(edits, edit{Changed, i, "apdu.data"}), 0xFF
			}
		}
		new = append(new, a)
	}
	return new, edits
}

func captureOf(apdus []apdu) []capture.Record {
	var w wire
	for _, a := range apdus {
		w.apdu(a.command, a.response)
	}
	return w.records
}

func editsOf(r *Result) (edits []edit) {
	for l := range r.differences {
		switch l.Change {
		case Added:
			edits = append(edits, edit{Added, l.New.N / 2, ""})
		case Removed:
			edits = append(edits, edit{Removed, l.Old.N / 2, ""})
		default:
			edits = append(edits, edit{Changed, l.Old.N / 2, strings.Join(l.Names(), " ")})
		}
	}
	return edits
}

func TestRandomEditsAreReportedAndNoOthers(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		old := conversation(r, 3+r.IntN(200), 1<<24)
		new, want := edited(r, old, r.IntN(len(old)/3+1))
		if got := editsOf(compareRecords(captureOf(old), captureOf(new), Options{Level: trace.APDULevel})); !slices.Equal(got, want) {
			t.Fatalf("seed %d:\ngot  %v\nwant %v", seed, got, want)
		}
	}
}

// Among repeated commands an edit has several readings, but none with more differences is right.
func TestRandomEditsAmongRepeatedCommands(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 1))
		old := conversation(r, 30+r.IntN(200), 1+r.IntN(6))
		new, made := edited(r, old, 1+r.IntN(10))
		if got := editsOf(compareRecords(captureOf(old), captureOf(new), Options{Level: trace.APDULevel})); len(got) == 0 || len(got) > len(made) {
			t.Fatalf("seed %d:\ngot  %v\nmade %v", seed, got, made)
		}
	}
}

// BenchmarkCompare decodes two conversations of 100,000 APDUs, compares them and writes JSON.
func BenchmarkCompare(b *testing.B) {
	const size = 100_000
	r := rand.New(rand.NewPCG(7, 8))
	for _, commands := range []int{1 << 24, 4} {
		old := conversation(r, size, commands)
		related, _ := edited(r, old, 100)
		for _, c := range []struct {
			name string
			new  []apdu
		}{{"100 edits", related}, {"unrelated", conversation(r, size, commands)}} {
			b.Run(fmt.Sprintf("%s among %d commands", c.name, commands), func(b *testing.B) {
				first, second := captureOf(old), captureOf(c.new)
				before := heapInUse()
				var result *Result
				for b.Loop() {
					if result = compareRecords(first, second, Options{Level: trace.APDULevel}); result.WriteJSON(io.Discard, "") != nil {
						b.Fatal("cannot write")
					}
				}
				b.ReportMetric(float64(heapInUse()-before)/1e6, "MB-held")
				b.ReportMetric(float64(result.Differences()), "differences")
				runtime.KeepAlive([][]capture.Record{first, second})
			})
		}
	}
}

func heapInUse() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
