from smokelib.cli import main

raise SystemExit(main())
