from cjko_sweep.cli import main

raise SystemExit(main())
