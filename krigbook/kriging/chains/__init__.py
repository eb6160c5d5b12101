"""The posterior by sampling: data augmentation, and chains for what a grid cannot integrate."""
