package stats

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/latency"
	"github.com/ccidscope/ccidscope/trace"
)

// The most rows in each table. What comes after still counts in the totals, and the report says so.
const (
	maxReaders     = 1024
	maxCards       = 1024
	maxCommands    = 512
	maxStatusWords = 1024
	maxFindings    = 1024
)

type readerRow struct {
	link            *trace.Link
	messages, apdus int
}

type atrKey struct {
	bytes [maxATR]byte
	size  int
}

type commandKey struct {
	kind trace.Kind
	name string
}

type commandRow struct {
	Command
	latency latency.Histogram
}

type findingKey struct {
	id       string
	severity decode.Severity
}

type findingRow struct {
	findingKey
	count int
}

// counts is what is kept alike for one input and for many.
type counts struct {
	totals  Totals
	retries Retries
	latency latency.Histogram
	bins    [len(binEdges) + 1]int

	cards       table[atrKey, Card]
	commands    table[commandKey, commandRow]
	statusWords table[iso7816.StatusWord, StatusWord]
	findings    table[findingKey, findingRow]
}

func newCounts() counts {
	return counts{
		cards:       newTable[atrKey, Card]("cards", maxCards),
		commands:    newTable[commandKey, commandRow]("commands", maxCommands),
		statusWords: newTable[iso7816.StatusWord, StatusWord]("status words", maxStatusWords),
		findings:    newTable[findingKey, findingRow]("findings", maxFindings),
	}
}

// Sum adds up the counts of inputs, which may have been collected in parallel.
type Sum struct {
	counts
	// readers has one row for readers that are alike in several inputs.
	readers table[trace.Link, readerRow]
}

// NewSum returns the sum of no inputs.
func NewSum() *Sum {
	return &Sum{newCounts(), newTable[trace.Link, readerRow]("readers", maxReaders)}
}

// Add takes over what c has counted. c must not be used again.
func (s *Sum) Add(c *Collector) {
	s.totals.Inputs++
	s.totals.Messages += c.totals.Messages
	s.totals.Polling += c.totals.Polling
	s.totals.APDUs += c.totals.APDUs
	s.totals.NoiseBytes += c.totals.NoiseBytes
	s.totals.Duration += Seconds(c.last - c.first)
	s.retries.merge(c.retries)
	s.latency.Merge(&c.latency)
	for i, n := range c.bins {
		s.bins[i] += n
	}

	s.readers.dropped += c.links.dropped
	for _, row := range c.links.rows {
		if sum, _ := s.readers.row(*row.link); sum != nil {
			*sum = readerRow{row.link, sum.messages + row.messages, sum.apdus + row.apdus}
		}
	}
	s.cards.merge(&c.cards, func(_ atrKey, sum, row *Card) { sum.Resets += row.Resets })
	s.findings.merge(&c.findings, func(_ findingKey, sum, row *findingRow) { sum.count += row.count })
	s.commands.merge(&c.commands, func(_ commandKey, sum, row *commandRow) {
		sum.Count += row.Count
		sum.Not9000 += row.Not9000
		sum.Unanswered += row.Unanswered
		sum.latency.Merge(&row.latency)
	})
	s.statusWords.merge(&c.statusWords, func(sw iso7816.StatusWord, sum, row *StatusWord) {
		if sum.Count += row.Count; sum.Meaning != row.Meaning {
			sum.Meaning = sw.Meaning()
		}
	})
}
