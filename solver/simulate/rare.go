package simulate

import (
	"context"

	"github.com/tpn/tpn/internal/firing"
)

func (s *session) guide() (*firing.Value, error)                        { return nil, nil }
func (s *session) split(ctx context.Context, guide *firing.Value) error { return nil }
