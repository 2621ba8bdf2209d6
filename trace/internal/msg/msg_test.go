package msg_test

import (
	"testing"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
)

func mark(n int, at time.Duration) msg.Mark {
	return msg.Mark{N: n, Place: msg.Place{Time: capture.Time{Nanos: int64(at), Clock: capture.Relative}}}
}

func TestAnExchangeCopiesItsBytesAndTheirSecrets(t *testing.T) {
	command := decode.Bytes{Data: []byte{1, 2}, Mask: decode.Mask{{Start: 1, End: 9}}}
	answer := decode.Bytes{Data: []byte{3, 4}, Mask: decode.Mask{{Start: 1, End: 2}}}
	var q msg.Queue
	e := q.Add(layers.APDU, mark(3, time.Second), mark(6, 3*time.Second), command, answer)
	clear(command.Data)
	if got := e.Command(e.Bytes).String() + ">" + e.Response(e.Bytes).String(); got != "01xx>03xx" {
		t.Errorf("the exchange is %s", got)
	}
	if e.N != 3 || e.Pair != 6 || !e.HasLatency || e.Latency != 2*time.Second {
		t.Errorf("it spans %d to %d in %v", e.N, e.Pair, e.Latency)
	}
	if len(q.Take()) != 1 || q.Len() != 0 {
		t.Error("Take should empty the queue")
	}
}

func TestAnExchangeWithoutAnswerHasNoLatency(t *testing.T) {
	if new(msg.Queue).Add(layers.APDU, mark(1, 0), mark(2, time.Second), decode.Bytes{Data: []byte{1}}, decode.Bytes{}).HasLatency {
		t.Error("the time to a failure is given as a latency")
	}
}

func TestANilQueueKeepsNothing(t *testing.T) {
	var q *msg.Queue
	if q.Add(layers.ATR, mark(1, 0), mark(1, 0), decode.Bytes{}, decode.Bytes{}) != nil || q.Len() != 0 || q.Take() != nil {
		t.Error("a nil queue has an event")
	}
}
