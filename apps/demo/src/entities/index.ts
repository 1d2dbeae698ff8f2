import { Account } from './account.entity.js';
import { Author } from './author.entity.js';
import { Category } from './category.entity.js';
import { Comment } from './comment.entity.js';
import { Newsletter } from './newsletter.entity.js';
import { Note } from './note.entity.js';
import { Post } from './post.entity.js';
import { Profile } from './profile.entity.js';
import { Tag } from './tag.entity.js';

export const entities = [Post, Author, Profile, Category, Tag, Comment, Newsletter, Note, Account];
