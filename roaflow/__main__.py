from roaflow.cli import main

main()
