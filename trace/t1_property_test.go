package trace_test

import (
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/decodetest"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

// t1Simulation writes down what a host and a card say that both keep the rules of ISO 7816-3,
// through a TPDU-level reader and over contacts that damage blocks.
type t1Simulation struct {
	rng     *rand.Rand
	edc     iso7816.EDC
	records []capture.Record
	seq     byte
	// ns and ifs are indexed by direction: the sender's next number, and the most that it may send.
	ns  [3]byte
	ifs [3]int
	// damaged counts the blocks that the trace shows with a wrong check code.
	damaged int
}

const host, card = decode.FromHost, decode.FromReader

func (s *t1Simulation) message(dir decode.Direction, status string, data []byte) {
	kind := byte(0x80)
	if dir == host {
		kind, s.seq = 0x6F, s.seq+1
	}
	s.records = append(s.records, capture.Record{Kind: capture.Frame, Dir: dir, Data: ccidMessage(kind, s.seq, status, data)})
}

func (s *t1Simulation) block(pcb byte, inf []byte) []byte {
	body := append([]byte{0, pcb, byte(len(inf))}, inf...)
	return s.edc.Append(body, body)
}

func (s *t1Simulation) intact(dir decode.Direction, pcb byte, inf ...byte) {
	s.message(dir, "000000", s.block(pcb, inf))
}

func (s *t1Simulation) damage(dir decode.Direction, pcb byte, inf []byte) {
	block := s.block(pcb, inf)
	// Any bit but those of LEN, whose damage is another finding.
	at := s.rng.IntN(len(block) - 1)
	if at >= 2 {
		at++
	}
	block[at] ^= 1 << s.rng.IntN(8)
	s.message(dir, "000000", block)
	s.damaged++
}

// send gets a block across, after up to two failures.
func (s *t1Simulation) send(dir decode.Direction, pcb byte, inf ...byte) {
	for range 2 {
		switch fault := s.rng.IntN(16); {
		case fault == 0:
			s.damage(dir, pcb, inf)
		case fault == 1 && dir == card:
			s.message(card, "40FD00", nil)
		case fault == 2 && pcb < 0x80:
			// The block is intact in the trace, and damaged on its way from there.
			s.intact(dir, pcb, inf...)
		default:
			continue
		}
		s.intact(dir.Opposite(), 0x81|s.ns[dir]<<4)
	}
	s.intact(dir, pcb, inf...)
}

// interlude is what a card may put in before its next block.
func (s *t1Simulation) interlude() {
	switch s.rng.IntN(12) {
	case 0:
		s.send(card, 0xC3, 2)
		s.send(host, 0xE3, 2)
	case 1:
		s.ifs[host] = 1 + s.rng.IntN(254)
		s.send(card, 0xC1, byte(s.ifs[host]))
		s.send(host, 0xE1, byte(s.ifs[host]))
	case 2:
		s.message(card, "800100", nil)
	}
}

// transfer sends a message in blocks. It reports false if the host resynchronised before the end.
func (s *t1Simulation) transfer(dir decode.Direction, data []byte) bool {
	for {
		size := min(len(data), s.ifs[dir])
		pcb := s.ns[dir] << 6
		if size < len(data) {
			pcb |= 0x20
		}
		if dir == card && s.rng.IntN(40) == 0 {
			s.resynchronise(pcb, data[:size])
			return false
		}
		s.send(dir, pcb, data[:size]...)
		if s.ns[dir], data = s.ns[dir]^1, data[size:]; dir == host {
			s.interlude()
		}
		if len(data) == 0 {
			return true
		}
		s.send(dir.Opposite(), 0x80|s.ns[dir]<<4)
	}
}

func (s *t1Simulation) resynchronise(pcb byte, inf []byte) {
	for attempt := range 3 {
		if s.damage(card, pcb, inf); attempt < 2 {
			s.intact(host, 0x81|s.ns[card]<<4)
		}
	}
	s.intact(host, 0xC0)
	s.intact(card, 0xE0)
	s.ns, s.ifs = [3]byte{}, [3]int{0, 32, 32}
}

func (s *t1Simulation) randomAPDU() (command, response []byte) {
	sizes := []int{1, 2, 26, 27, 28, 32, 64, 200, 255, 256, 700}
	nc, ne := sizes[s.rng.IntN(len(sizes))], sizes[s.rng.IntN(len(sizes))]
	command = []byte{0x00, 0x88, 0x00, 0x00, 0, byte(nc >> 8), byte(nc)}
	// Runs of one byte make blocks that are alike and yet no repeats.
	data := slices.Repeat(randomBytes(s.rng, 1), nc)
	if s.rng.IntN(2) == 0 {
		data = randomBytes(s.rng, nc)
	}
	return append(append(command, data...), byte(ne>>8), byte(ne)), append(randomBytes(s.rng, ne), 0x90, 0x00)
}

func TestRandomT1ConversationsGiveEveryAPDU(t *testing.T) {
	for seed := range uint64(150) {
		s := t1Simulation{rng: rand.New(rand.NewPCG(seed, 7816)), edc: iso7816.LRC + iso7816.EDC(seed%3), ifs: [3]int{0, 32, 32}}
		atr := t1ATR
		if s.edc != iso7816.LRC {
			atr = "3B 80 81 71 20 45 01 14"
		}
		s.records = []capture.Record{
			{Kind: capture.Frame, Dir: host, Data: ccidMessage(0x62, 0, "010000", nil)},
			{Kind: capture.Frame, Dir: card, Data: ccidMessage(0x80, 0, "000000", decodetest.Hex(atr))},
		}
		s.ifs[card] = 32 + s.rng.IntN(223)
		s.intact(host, 0xC1, byte(s.ifs[card]))
		s.intact(card, 0xE1, byte(s.ifs[card]))

		var want []tracetest.APDU
		for range 12 {
			command, response := s.randomAPDU()
			for !s.transfer(host, command) || !s.transfer(card, response) {
			}
			want = append(want, tracetest.APDU{Command: hex.EncodeToString(command), Response: hex.EncodeToString(response)})
		}
		events := tracetest.Decode(s.records, trace.Options{Level: trace.BothLevels})
		if got := tracetest.APDUs(events); !slices.Equal(got, want) {
			t.Errorf("seed %d: %d APDUs differ from the %d that were sent", seed, len(got), len(want))
		}
		found := faults(events)
		if count(found, "t1.edc") != s.damaged || len(found) != s.damaged+count(found, "t1.rejected")+count(found, "ccid.failed") {
			t.Errorf("seed %d: %d blocks were damaged and recovered from, and the faults are %v", seed, s.damaged, found)
		}
	}
}
