package lsp

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"strconv"
	"sync"

	"github.com/sourcegraph/jsonrpc2"
)

const (
	// maxMessage is the size of the largest message that is read.
	maxMessage = 64 << 20
	// lookahead is how much of a header line is kept, and how much of a
	// refused message is searched for its document.
	lookahead = 4096
)

// A stream frames messages. The library's own codec ends the connection at the
// first bad message and has no limit on size; this one answers with an error
// and goes on with the next message.
type stream struct {
	in   *bufio.Reader
	lost func(uri string) // told of a document whose text was in a refused message

	mu  sync.Mutex
	out io.Writer
}

func newStream(in io.Reader, out io.Writer, lost func(uri string)) *stream {
	return &stream{in: bufio.NewReaderSize(in, lookahead), out: out, lost: lost}
}

// Close does nothing: the streams belong to the caller of Run.
func (s *stream) Close() error { return nil }

// WriteObject sends one message.
func (s *stream) WriteObject(message any) error {
	body, err := json.Marshal(message)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	_, err = fmt.Fprintf(s.out, "Content-Length: %d\r\n\r\n%s", len(body), body)
	return err
}

// ReadObject decodes the next message that is well formed.
func (s *stream) ReadObject(message any) error {
	for {
		body, err := s.next()
		if err != nil {
			return err
		}
		err = json.Unmarshal(body, message)
		if err == nil {
			return nil
		}
		reflect.ValueOf(message).Elem().SetZero() // it may be half filled
		code := int64(jsonrpc2.CodeInvalidRequest)
		if _, ok := errors.AsType[*json.SyntaxError](err); ok {
			code = jsonrpc2.CodeParseError
		}
		if err := s.refuse(code, "malformed message: "+err.Error()); err != nil {
			return err
		}
	}
}

// next returns the next body whose header is sound.
func (s *stream) next() ([]byte, error) {
	for {
		length, err := s.header()
		switch {
		case err != nil:
		case length < 0:
			err = s.refuse(jsonrpc2.CodeParseError, "malformed header: no valid Content-Length")
		case length > maxMessage:
			err = s.skip(length)
		default:
			body := make([]byte, length)
			_, err := io.ReadFull(s.in, body)
			return body, err
		}
		if err != nil {
			return nil, err
		}
	}
}

// lengthField is not anchored at the start of a line, since what is left of a
// message with a wrong header comes before the next one's, with no line break.
var lengthField = regexp.MustCompile(`(?i)content-length:\s*(\d+)\s*$`)

// header reads up to an empty line, and returns the length given, or -1.
func (s *stream) header() (int64, error) {
	length := int64(-1)
	for started := false; ; {
		line, err := s.line()
		if err != nil {
			return 0, err
		}
		if len(bytes.TrimSpace(line)) > 0 {
			started = true
		} else if started {
			return length, nil
		}
		if field := lengthField.FindSubmatch(line); field != nil {
			if length, err = strconv.ParseInt(string(field[1]), 10, 64); err != nil {
				length = -1
			}
		}
	}
}

// line reads a line of any length, and returns at least its last lookahead bytes.
func (s *stream) line() ([]byte, error) {
	var before []byte
	for {
		chunk, err := s.in.ReadSlice('\n')
		if err != bufio.ErrBufferFull {
			return append(before, chunk...), err
		}
		before = append(before[:0], chunk...)
	}
}

var uriMember = regexp.MustCompile(`"uri"\s*:\s*("(?:[^"\\]|\\.)*")`)

// skip refuses a message that is too long, and reads past it. The refusal goes
// out first, in case the length is wrong and the bytes never come.
func (s *stream) skip(length int64) error {
	why := fmt.Sprintf("a message of %d bytes is over the limit of %d MiB", length, maxMessage>>20)
	if err := s.refuse(jsonrpc2.CodeInvalidRequest, why); err != nil {
		return err
	}
	// Members come in any order, so the URI is near one end or the other.
	head, tail := make([]byte, lookahead), make([]byte, lookahead)
	if _, err := io.ReadFull(s.in, head); err != nil {
		return err
	}
	if _, err := io.CopyN(io.Discard, s.in, length-2*lookahead); err != nil {
		return err
	}
	if _, err := io.ReadFull(s.in, tail); err != nil {
		return err
	}
	var uri string
	if member := uriMember.FindSubmatch(append(head, tail...)); member != nil && json.Unmarshal(member[1], &uri) == nil {
		s.lost(uri)
		why += "; using the saved version of " + uri
	}
	show := &jsonrpc2.Request{Method: "window/showMessage", Notif: true}
	if err := show.SetParams(messageParams{levelError, name + ": " + why}); err != nil {
		return err
	}
	return s.WriteObject(show)
}

// refuse sends the error for a message whose id is unknown, which the library
// cannot express.
func (s *stream) refuse(code int64, message string) error {
	return s.WriteObject(struct {
		Version string         `json:"jsonrpc"`
		ID      *int           `json:"id"`
		Error   jsonrpc2.Error `json:"error"`
	}{"2.0", nil, jsonrpc2.Error{Code: code, Message: message}})
}
